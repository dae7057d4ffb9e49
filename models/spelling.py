"""The parser for text spellings such as ``balanced(linex(1), 0.3)``."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import signature

from censura.models.errors import InputError, shown, unknown

MAX_DEPTH = 20
MAX_LENGTH = 1000
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|[^\W\d][\w-]*|\S")


@dataclass(frozen=True)
class Call:
    """A name with its arguments, each a number or another call, with its keyword if it has one."""

    name: str
    arguments: tuple[tuple[str | None, "float | Call"], ...] = ()


def normal_name(name: str) -> str:
    """Fold the letter case and the word separators of a name."""
    return re.sub(r"[\s_–]+", "-", name.strip().lower())


def choose[T](kind: str, name: object, options: Mapping[str, T]) -> T:
    """Look ``name`` up in any letter case, or refuse it and suggest the nearest."""
    if not isinstance(name, str) or normal_name(name) not in options:
        raise unknown(kind, name, options)
    return options[normal_name(name)]


def spell(name: str, *arguments: object) -> str:
    """Write a call so that `parse` reads it back exactly."""
    words = [
        repr(float(a)).removesuffix(".0") if isinstance(a, float | int) else str(a)
        for a in arguments
    ]
    return f"{name}({', '.join(words)})" if words else name


def parse(kind: str, text: object) -> Call:
    """Read ``name`` or ``name(argument, ...)``; ``kind`` names it in a message."""
    if not isinstance(text, str):
        raise InputError(f"{kind} is {shown(text)}; it must be a text spelling or a {kind} object")
    if len(text) > MAX_LENGTH:
        raise InputError(f"{kind} {shown(text)} is past the limit of {MAX_LENGTH} characters")
    tokens = ["", *reversed(_TOKEN.findall(text.replace("−", "-")))]

    def fail(expected: str) -> InputError:
        found = repr(tokens[-1]) if tokens[-1] else "the end"
        return InputError(f"cannot read {kind} {shown(text)}: expected {expected}, found {found}")

    def argument(depth: int) -> tuple[str | None, float | Call]:
        keyword = None
        if len(tokens) > 2 and tokens[-2] == "=":
            keyword = tokens.pop().lower()
            tokens.pop()
        if re.fullmatch(_NUMBER, tokens[-1]):
            return keyword, float(tokens.pop())
        return keyword, call(depth + 1)

    def call(depth: int) -> Call:
        if depth > MAX_DEPTH:
            raise InputError(f"{kind} {shown(text)} is nested past the limit of {MAX_DEPTH} levels")
        if not re.match(r"[^\W\d]", tokens[-1]):
            raise fail("a number or a name" if depth else "a name")
        name = tokens.pop()
        if tokens[-1] != "(":
            return Call(name)
        tokens.pop()
        arguments = [] if tokens[-1] == ")" else [argument(depth)]
        while tokens[-1] == ",":
            tokens.pop()
            arguments.append(argument(depth))
        if tokens[-1] != ")":
            raise fail("',' or ')'")
        tokens.pop()
        return Call(name, tuple(arguments))

    result = call(0)
    if tokens[-1]:
        raise fail("the end")
    return result


def build[T](kind: str, call: Call, makers: Mapping[str, Callable[..., T]]) -> T:
    """Make the object that ``call`` spells; a nested call is of the same kind."""
    maker = choose(kind, call.name, makers)
    expected = signature(maker)
    usage = InputError(f"{kind} {call.name!r} is written {spell(call.name, *expected.parameters)}")
    positional: list[object] = []
    named: dict[str, object] = {}
    for keyword, value in call.arguments:
        if (
            isinstance(value, Call)
            and not value.arguments
            and normal_name(value.name) not in makers
        ):
            raise InputError(f"{usage}, and {value.name!r} is neither a number nor a {kind}")
        made = build(kind, value, makers) if isinstance(value, Call) else value
        if keyword in named or (keyword is None and named):
            raise usage
        if keyword is None:
            positional.append(made)
        else:
            named[keyword] = made
    try:
        expected.bind(*positional, **named)
    except TypeError:
        raise usage from None
    return maker(*positional, **named)
