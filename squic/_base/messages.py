"""Errors and warnings with fields, so that each interface names its own remedies.

An option is `max_iter` to a function and `--max-iter` to the command line, and an estimator may lack it.
"""

from __future__ import annotations

import inspect
import string
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# The options that an interface offers, by the library's name, and what it calls them.
Vocabulary: TypeAlias = Mapping[str, str]

SPARSER = ("use a larger {lam}", "use larger {lams}")

# Options that the library takes inside another argument.
_IN_PYTHON = {
    "covariance": "squic.Covariance(Y)",
    "n_samples": "squic.Covariance(S, n_samples=n)",
    **{
        option: f"squic.prepare(Y, {option}=...)"
        for option in ("transform", "missing", "covariates", "sample_weight")
    },
}
_vocabulary: ContextVar[Vocabulary | None] = ContextVar("vocabulary", default=None)


class Message(str):
    """The text of an error or a warning, which keeps its `cause` and `remedies` as templates.

    In both, `{0}` is one of `values`, `{tol}` is an option, and `{variant:bigquic}` is an option with its
    setting. A remedy is left out where one of its options is not offered. Users' text belongs in `values`,
    which may hold another Message; its remedies then come first.
    """

    cause: str
    values: Sequence[Any]
    remedies: Sequence[str]

    def __new__(cls, cause: str, *values: Any, remedies: Sequence[str] = ()) -> Message:
        return _worded(cause, values, remedies, _vocabulary.get())

    def __reduce__(self) -> tuple[Any, ...]:
        return _worded, (self.cause, self.values, self.remedies, None)

    def reworded(self) -> Message:
        """For the interface in use, which the thread or process that made the message did not know."""
        return Message(self.cause, *self.values, remedies=self.remedies)


def message_of(error: BaseException) -> str:
    """The error's Message, if it has one, else its text."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], Message) else str(error)


@contextmanager
def speaking(vocabulary: Vocabulary) -> Iterator[None]:
    """Word the messages inside for this interface, unless another one has called it."""
    token = _vocabulary.set(vocabulary if (outer := _vocabulary.get()) is None else outer)
    try:
        yield
    except Exception as error:
        if isinstance(message := message_of(error), Message):
            error.args = (message.reworded(),)
        raise
    finally:
        _vocabulary.reset(token)


def keywords(function: Callable[..., Any], **others: str) -> Vocabulary:
    """The arguments of a function or class, and the `others` that it offers under another name."""
    own = {name: name for name in inspect.signature(function).parameters}
    if "Y" in own:
        own = _IN_PYTHON | own
    if "lam" in own:
        own["diagonal"] = "diagonal"  # through a Penalty
    return own | others


def interface(**others: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Marks a public function, whose messages then advise only what `keywords` finds in it."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        vocabulary = keywords(function, **others)

        @wraps(function)
        def spoken(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            with speaking(vocabulary):
                return function(*arguments, **options)

        return spoken

    return decorate


def _worded(
    cause: str, values: Sequence[Any], remedies: Sequence[str], vocabulary: Vocabulary | None
) -> Message:
    text, advice = _parts(cause, values, remedies, vocabulary)
    if joined := ", or ".join(dict.fromkeys(advice)):
        text = f"{text.rstrip('.')}. {joined[0].upper()}{joined[1:]}."
    message = str.__new__(Message, text)
    message.cause, message.values, message.remedies = cause, values, remedies
    return message


def _parts(
    cause: str, values: Sequence[Any], remedies: Sequence[str], vocabulary: Vocabulary | None
) -> tuple[str, list[str]]:
    advice, plain = [], list(values)
    for place, value in enumerate(values):
        if isinstance(value, Message):
            plain[place], inherited = _parts(value.cause, value.values, value.remedies, vocabulary)
            advice += inherited
    for remedy in remedies:
        if vocabulary is None or all(option in vocabulary for option in _options_in(remedy)):
            advice.append(_filled(remedy, plain, vocabulary))
    return _filled(cause, plain, vocabulary), advice


def _options_in(template: str) -> list[str]:
    return [field for _, field, _, _ in string.Formatter().parse(template) if field and field.isidentifier()]


def _filled(template: str, values: Sequence[Any], vocabulary: Vocabulary | None) -> str:
    names = _IN_PYTHON if vocabulary is None else vocabulary
    return template.format(*values, **{key: _Option(names.get(key, key)) for key in _options_in(template)})


class _Option(str):
    def __format__(self, setting: str) -> str:
        name = str(self)
        if not setting:
            return name
        if "=..." in name:
            return name.replace("...", f'"{setting}"')
        if name.startswith("--"):
            return f"{name} {setting.lower() if setting == 'None' else setting}"
        is_literal = setting in ("True", "False", "None") or setting.lstrip("-")[:1].isdigit()
        return f"{name}={setting}" if is_literal else f'{name}="{setting}"'
