"""The papers' notation for removal schemes: ``(0*39,10)``, ``(2,0*7)*5``, ``(0,...,25)``."""

import re
from dataclasses import dataclass

import numpy as np

from censura.models.arrays import Array
from censura.models.data.rows import MAX_FAILURES
from censura.models.errors import InputError, shown
from censura.models.spelling import MAX_DEPTH

_SIGNS = str.maketrans("∗×⋆[]{};−，", "***()(),-,")
_DOTS = re.compile(r"[.·](?:\s?[.·]){1,3}|[…⋯]")
_TOKEN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?|\S")


@dataclass
class _Run:
    """A removal or a bracketed list, and how often it repeats. Its size is known unexpanded."""

    content: "int | list[_Run]"
    failures: int
    units: int
    repeats: int = 1

    @classmethod
    def of(cls, content: "int | list[_Run]") -> "_Run":
        if isinstance(content, int):
            return cls(content, 1, content + 1)
        return cls(content, sum(r.failures for r in content), sum(r.units for r in content))

    def repeat(self, times: int) -> None:
        self.repeats *= times
        self.failures *= times
        self.units *= times

    def expand(self) -> list[int]:
        if not self.failures:
            return []
        if isinstance(self.content, int):
            return [self.content] * self.repeats
        return [removal for run in self.content for removal in run.expand()] * self.repeats


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        if text.count(",") > MAX_FAILURES:
            raise self.too_long()
        plain = _DOTS.sub("…", text.translate(_SIGNS))
        plain = re.sub(r"^\s*R\s*=", "", plain)
        if "," not in plain:
            plain = re.sub(r"(?<=[0-9…])\s+(?=[0-9…])", ",", plain)
        self.tokens = (match.group() for match in _TOKEN.finditer(plain))
        self.token = next(self.tokens, "")
        self.gap: tuple[list[_Run], int] | None = None

    def error(self, reason: str) -> InputError:
        return InputError(f"scheme {shown(self.text)}: {reason}")

    def too_long(self) -> InputError:
        return self.error(f"it is past the limit of {MAX_FAILURES:,} failures")

    def unexpected(self, expected: str) -> InputError:
        found = shown(self.token) if self.token else "the end"
        return self.error(f"expected {expected}, found {found}. A scheme reads like (0*39,10)")

    def take(self, token: str) -> bool:
        if self.token != token:
            return False
        self.token = next(self.tokens, "")
        return True

    def number(self, role: str) -> int:
        token = self.token
        if not re.match(r"-?[0-9]", token):
            raise self.unexpected("a whole number")
        if not re.fullmatch(r"[0-9]+(\.0+)?", token):
            raise self.error(f"{role} is {token[:30]}; it must be a whole number, 0 or more")
        self.take(token)
        digits = token.partition(".")[0].lstrip("0") or "0"
        if len(digits) > 12:
            raise self.error(
                f"{role} is {shown(digits)}; the limits are {MAX_FAILURES:,} failures and "
                "10^12 units"
            )
        return int(digits)

    def run(self, depth: int) -> _Run:
        gap_before = self.gap
        if self.take("("):
            if depth >= MAX_DEPTH:
                raise self.error(f"it is nested past the limit of {MAX_DEPTH} levels")
            run = _Run.of(self.runs(depth + 1))
            if not self.take(")"):
                raise self.unexpected("',' or ')'")
        else:
            run = _Run.of(self.number("a removal"))
        while self.take("*"):
            if self.gap is not gap_before:
                raise self.error("a list with '...' in it cannot be repeated")
            run.repeat(self.number("a repeat count"))
            if run.failures > MAX_FAILURES:
                raise self.too_long()
        return run

    def runs(self, depth: int) -> list[_Run]:
        runs: list[_Run] = []
        while True:
            if self.take("…"):
                if self.gap is not None:
                    raise self.error("only one '...' can be filled in")
                self.gap = (runs, len(runs))
                if self.token not in (",", ")", ""):
                    continue
            else:
                runs.append(self.run(depth))
            if self.token != "…" and not self.take(","):
                return runs

    def filler(self, whole: _Run, n: int | None, m: int | None) -> _Run:
        """Work out the run that the dots stand for."""
        assert self.gap is not None
        runs, place = self.gap
        beside = {
            r.content if isinstance(r.content, int) else -1
            for r in runs[max(place - 1, 0) : place + 1]
        }
        if 0 not in beside and (len(beside) != 1 or -1 in beside):
            raise self.error("it is not clear what '...' repeats; write it as in (1*9,5)")
        value = 0 if 0 in beside else beside.pop()
        if m is not None:
            times, rest = m - whole.failures, 0
        elif n is not None:
            times, rest = divmod(n - whole.units, value + 1)
        else:
            raise self.error("'...' needs m or n; state one, or write it as in (0*24,25)")
        if times < 0 or rest:
            size = f"n = {n}" if m is None else f"m = {m}"
            raise self.error(f"no number of {value}s in place of '...' gives {size}")
        run = _Run.of(value)
        run.repeat(times)
        return run


def read_scheme(text: str, n: int | None, m: int | None) -> Array:
    """Expand a scheme's text to one removal a failure, after checking its size."""
    reader = _Reader(text)
    whole = _Run.of(reader.runs(0))
    if reader.token:
        raise reader.unexpected("','")
    if reader.gap is not None:
        filler = reader.filler(whole, n, m)
        reader.gap[0].insert(reader.gap[1], filler)
        whole.failures += filler.failures
    if whole.failures > MAX_FAILURES:
        raise reader.too_long()
    return np.array(whole.expand(), dtype=np.int64)


def write_scheme(removed: Array) -> str:
    """Write removals in the notation that `read_scheme` reads."""
    starts = np.flatnonzero(np.diff(removed, prepend=-1))
    lengths = np.diff(starts, append=removed.size)
    words = [
        f"{value}*{length}" if length > 1 else str(value)
        for value, length in zip(removed[starts].tolist(), lengths.tolist(), strict=True)
    ]
    return f"({','.join(words)})"
