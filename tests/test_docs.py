import re
import subprocess
import sys
from pathlib import Path

import pytest

import squic

TOP = Path(__file__).parents[1]
PAGES = {page.name: page for page in [TOP / "README.md", *sorted(TOP.glob("docs/**/*.md"))]}
UNDOCUMENTED = {"VARIANTS", "__version__"}  # values, which have no docstring
EXAMPLES = {
    name: re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for name, page in PAGES.items()
}


@pytest.mark.parametrize("name", [name for name, blocks in EXAMPLES.items() if blocks])
def test_examples_run(name, tmp_path):
    # Not as a file: spawned workers would import it, and run the page's earlier examples again.
    subprocess.run([sys.executable, "-c", "\n".join(EXAMPLES[name])], cwd=tmp_path, check=True)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[name].read_text("utf-8")):
        assert (PAGES[name].parent / target).exists(), target


def test_the_api_reference_lists_every_public_name():
    page = PAGES["api.md"].read_text("utf-8")
    assert set(re.findall(r"^::: squic\.(\w+)$", page, re.MULTILINE)) == set(squic.__all__) - UNDOCUMENTED
    for module in (squic, squic.datasets, squic.finance, squic.metrics, squic.plot):
        assert not [name for name in module.__all__ if not re.search(rf"`(squic\.)?{name}`", page)]
