"""The parser for text spellings such as ``balanced(linex(1), 0.3)``. It never runs code.

A spelling is a name, or a name with arguments. An argument runs to the next comma outside brackets
and quotes, and is ``value``, ``keyword=value`` or ``keyword ~ formula``. Every value keeps its
``text``, so that whoever takes it can read ``2`` as a number or as a group's label.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from inspect import Parameter, signature

from censura.models.errors import InputError, shown, unknown

# Both are far past any spelling in earnest, and make the refusal of a runaway text quick.
MAX_DEPTH = 20
MAX_LENGTH = 1000

_NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?")
_NUMBERED = re.compile(rf"([a-z]+)({_NUMBER.pattern})")
_WORD = r"[\w.–−-]++"
_QUOTED = r"""(?:"[^"]*+"|'[^']*+'|`[^`]*+`)"""
# A name may end in an index, as a regression's parameters do: scale[log(volts)].
_NAME = re.compile(rf"(?=[^\W\d]){_WORD}(?:\[.*\])?")
_OPENING = re.compile(rf"(?=[^\W\d])({_WORD}(?:\s++{_WORD})*+)\s*+\(")
_KEYWORD = re.compile(rf"({_WORD}|{_QUOTED})\s*+([=~])")
# A quote straight after a letter is an apostrophe.
_MARK = re.compile(rf"""(?<!\w)(?:{_QUOTED}|["'`])|[][(){{}},]""")


class Number(float):
    """A number, with the ``text`` that it was written as."""

    text: str


@dataclass(frozen=True)
class Text:
    """An argument that the parser leaves as text: a list, a scheme, or an unquoted label."""

    text: str


@dataclass(frozen=True)
class Formula:
    """What follows a ``~``, unread."""

    text: str


type Value = Number | Text | Formula | Call


@dataclass(frozen=True)
class Call:
    """A name and its arguments. Each argument comes with its keyword as written, or None."""

    name: str
    arguments: tuple[tuple[str | None, Value], ...] = ()
    text: str = field(default="", compare=False)


@lru_cache(maxsize=256)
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


def with_arguments(spelling: str, *arguments: str) -> str:
    """Add arguments to the end of a spelling, whether or not it has brackets yet."""
    opening = f"{spelling[:-1]}, " if spelling.endswith(")") else f"{spelling}("
    return f"{opening}{', '.join(arguments)})"


def quoted(text: str) -> str:
    """Write a label so that `parse` reads it back as a keyword or a value."""
    if re.fullmatch(_WORD, text):
        return text
    mark = next((mark for mark in "\"'`" if mark not in text), '"')
    return f"{mark}{text}{mark}"


def _unreadable(kind: str, text: str, expected: str, found: str) -> InputError:
    found = shown(found) if found else "the end"
    return InputError(f"cannot read {kind} {shown(text)}: expected {expected}, found {found}")


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


@dataclass(frozen=True)
class _Parser:
    kind: str
    whole: str

    def unreadable(self, expected: str, found: str) -> InputError:
        return _unreadable(self.kind, self.whole, expected, found)

    def call(self, text: str, depth: int) -> Call | None:
        """Read a name, or a name with arguments; return None for anything else."""
        opening = _OPENING.match(text)
        if not opening and not _NAME.fullmatch(text):
            return None
        if depth > MAX_DEPTH:
            raise InputError(
                f"{self.kind} {shown(self.whole)} is nested past the limit of {MAX_DEPTH} levels"
            )
        if not opening:
            return Call(text.replace("−", "-"), (), text)
        parts = self.split(text[opening.end() :])
        arguments = () if parts == [""] else tuple(self.argument(p, depth + 1) for p in parts)
        return Call(opening[1].replace("−", "-"), arguments, text)

    def split(self, text: str) -> list[str]:
        """Split what follows an opening bracket at its own commas, up to its closing bracket."""
        parts, start, depth = [], 0, 0
        for mark in _MARK.finditer(text):
            sign = mark[0]
            if sign in ('"', "'", "`"):
                raise self.unreadable(f"a closing {sign}", "")
            if depth == 0 and sign in ("]", "}"):
                raise self.unreadable("',' or ')'", sign)
            if depth == 0 and sign in (",", ")"):
                parts.append(text[start : mark.start()].strip())
                start = mark.end()
                if sign == ")":
                    if text[start:]:
                        raise self.unreadable("nothing more after ')'", text[start:].strip())
                    return parts
            depth += (sign in ("(", "[", "{")) - (sign in (")", "]", "}"))
        raise self.unreadable("',' or ')'", "")

    def argument(self, text: str, depth: int) -> tuple[str | None, Value]:
        keyword, sign = None, None
        if named := _KEYWORD.match(text):
            keyword, sign, text = _unquoted(named[1]), named[2], text[named.end() :].strip()
        if not text:
            missing = f"nothing follows {shown(named[0])}" if named else "an argument is empty"
            raise InputError(f"cannot read {self.kind} {shown(self.whole)}: {missing}")
        if sign == "~":
            return keyword, Formula(text)
        if _NUMBER.fullmatch(text):
            number = Number(text.replace("−", "-"))
            number.text = text
            return keyword, number
        return keyword, self.call(text, depth) or Text(_unquoted(text))


def parse(kind: str, text: object, max_length: int | None = MAX_LENGTH) -> Call:
    """Read ``name`` or ``name(argument, ...)``; ``kind`` names it in a message.

    Examples
    --------
    >>> parse("model", "weibull(scale ~ log(volts), times=(5, 8))").arguments
    (('scale', Formula(text='log(volts)')), ('times', Text(text='(5, 8)')))
    """
    if not isinstance(text, str):
        raise InputError(f"{kind} is {shown(text)}; it must be a text spelling or a {kind} object")
    if max_length is not None and len(text) > max_length:
        raise InputError(f"{kind} {shown(text)} is past the limit of {max_length} characters")
    parser, text = _Parser(kind, text), text.strip()
    if call := parser.call(text, 0):
        return call
    if name := _NAME.match(text):
        raise parser.unreadable("'(' or the end", text[name.end() :].strip())
    raise parser.unreadable("a name", text)


def maker_name(name: str) -> str:
    """Return a name as `build` looks it up if no maker has the name itself: ``bN`` for ``B10``."""
    numbered = _NUMBERED.fullmatch(normal_name(name))
    return f"{numbered[1]}N" if numbered else normal_name(name)


def abridged(spelling: str, width: int) -> str:
    """Cut a long spelling after a whole argument, and close its brackets: ``(1,2,…)``."""
    if len(spelling) <= width:
        return spelling
    start = spelling[: width - 4]
    start = start[: start.rfind(",") + 1] or start
    return f"{start}…{')' * (start.count('(') - start.count(')'))}"


def build[T](kind: str, call: Call, makers: Mapping[str, Callable[..., T]]) -> T:
    """Make the object that ``call`` spells.

    A maker's own arguments are numbers, or nested calls of the same kind, and their keywords may be
    in any letter case. A maker with ``**keywords`` gets all other keywords as written, each with
    its unread `Value`. A maker named ``bN`` answers to ``b10``, and gets the 10 first.
    """
    numbered = _NUMBERED.fullmatch(normal_name(call.name))
    if numbered and numbered[0] not in makers and f"{numbered[1]}N" in makers:
        maker: Callable[..., T] = partial(
            makers[f"{numbered[1]}N"], float(numbered[2].replace("−", "-"))
        )
    else:
        maker = choose(kind, call.name, makers)
    expected = signature(maker)
    own = [name for name, p in expected.parameters.items() if p.kind != Parameter.VAR_KEYWORD]
    takes_others = len(own) < len(expected.parameters)
    usual = [name for name in own if expected.parameters[name].kind != Parameter.KEYWORD_ONLY]
    also = "".join(f", and may have {name}=" for name in own if name not in usual)
    usage = InputError(f"{kind} {call.name!r} is written {spell(call.name, *usual)}{also}")

    def made(value: Value) -> object:
        if isinstance(value, float):
            return float(value)
        if not isinstance(value, Call):
            found = f"~ {value.text}" if isinstance(value, Formula) else value.text
            raise InputError(
                f"{_unreadable(kind, call.text, 'a number or a name', found)}; {usage}"
            )
        if not value.arguments and normal_name(value.name) not in makers:
            raise InputError(f"{usage}, and {value.name!r} is neither a number nor a {kind}")
        return build(kind, value, makers)

    positional: list[object] = []
    named: dict[str, object] = {}
    for keyword, value in call.arguments:
        if keyword is None:
            if named:
                raise usage
            positional.append(made(value))
            continue
        other = takes_others and keyword.lower() not in own[len(positional) :]
        keyword = keyword if other else keyword.lower()
        if keyword in named:
            raise usage
        named[keyword] = value if other else made(value)
    try:
        expected.bind(*positional, **named)
    except TypeError:
        raise usage from None
    return maker(*positional, **named)
