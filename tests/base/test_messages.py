import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

from squic._base.messages import Message, interface, speaking

FLAGS = {"max_iter": "--max-iter", "variant": "--variant", "header": "--header"}


def stopped():
    remedies = ["raise {max_iter}", "use {variant:bigquic}", "pass {refit:False}"]
    return Message("{0} stopped at {1:.1f}", "the {fit} of max_iter", 0.25, remedies=remedies)


def test_each_interface_names_its_own_remedies_and_users_text_stays():
    cause = "the {fit} of max_iter stopped at 0.2"
    assert stopped() == f'{cause}. Raise max_iter, or use variant="bigquic", or pass refit=False.'
    with speaking(FLAGS):
        assert stopped() == f"{cause}. Raise --max-iter, or use --variant bigquic."
        assert Message("{header:None}, {header:{0}}", 3) == "--header none, --header 3"
    with speaking({}):
        assert stopped() == cause


def test_a_message_inside_another_keeps_its_remedies():
    inner = stopped()
    with speaking({"max_iter": "steps"}):
        assert Message("in fold {0}, {1}", 2, inner).endswith("of max_iter stopped at 0.2. Raise steps.")


def test_an_error_from_another_thread_or_process_is_worded_for_the_outermost_interface():
    def fail():
        raise pickle.loads(pickle.dumps(ValueError(stopped())))

    @interface()
    def solve(max_iter=1):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(fail).result()

    with pytest.raises(ValueError, match=r"0.2. Raise max_iter.$"):
        solve()
    with pytest.raises(ValueError, match=r"Raise --max-iter, or use --variant bigquic.$"), speaking(FLAGS):
        solve()
