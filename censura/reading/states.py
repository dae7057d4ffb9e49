"""What a cell says of its unit: failed, survived, or nothing that is certain."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from censura.reading import vocabulary as known
from censura.reading.cells import Cell
from censura.reading.vocabulary import fold, words_of

_STRONG = dict.fromkeys(known.FAILURE_WORDS, True) | dict.fromkeys(known.SURVIVOR_WORDS, False)
_WEAK = dict.fromkeys(known.WEAK_FAILURE_WORDS, True) | (
    dict.fromkeys(known.WEAK_SURVIVOR_WORDS, False)
)
_WORDS = _WEAK | _STRONG
_PRAISE = known.WEAK_SURVIVOR_WORDS - {"removed", "withdrawn", "working"}
_LONGEST_PHRASE = 4  # words, as in "lost to follow up"
_KEY = re.compile(
    r"(?<![\w.])(\d)\s*(?:[=:]|if\b|for\b)\s*([^\W\d][^\d,;/()\[\]=:]*)"
    r"|([^\W\d][^\d,;/()\[\]=:]*?)\s*[=:]\s*(\d)\b(?!\s*[=:]|[.,]\d)"
)


def _run_together(cell: Cell) -> str:
    if not isinstance(cell, str) or len(cell) > 30:
        return ""
    return re.sub(r"^\d[:=]|[\s_.-]", "", fold(cell))


@lru_cache(maxsize=1024)
def outcome(cell: Cell) -> bool | None:
    """Read a word that speaks for itself: True for F or failed, False for S or suspended."""
    return _WORDS.get(_run_together(cell))


@lru_cache(maxsize=1024)
def truth(cell: Cell) -> bool | None:
    """Read true/false or yes/no, whose sense depends on the header."""
    return known.TRUTHS.get(fold(cell)) if isinstance(cell, str) else None


def is_flag(cell: Cell) -> bool:
    """Tell whether a cell is a word that can stand in a column of flags."""
    return outcome(cell) is not None or truth(cell) is not None


def is_weak(cell: Cell) -> bool:
    """Tell whether a word such as "ok" or "C" could also describe something else."""
    return _run_together(cell) in _WEAK


def _mentions(words: list[str]) -> list[tuple[int, bool]]:
    """Return where each state stands in a phrase, and whether it is a failure."""
    found, start = [], 0
    while start < len(words):
        for end in range(min(start + _LONGEST_PHRASE, len(words)), start, -1):
            word = "".join(words[start:end])
            if word in _STRONG or (word in _WEAK and (len(word) > 2 or word == "ok")):
                denied = bool(known.NEGATIONS.intersection(words[max(start - 3, 0) : start]))
                denied = denied or words[end : end + 1] == ["free"]
                found.append((start, _WORDS[word] != denied))
                break
        start = end
    return found


def _is_elsewhere(words: list[str]) -> bool:
    """Tell whether what failed may have been something other than the unit."""
    return not known.ELSEWHERE.isdisjoint(words) or ("failed", "to") in pairwise(words)


@lru_cache(maxsize=1024)
def stated(cell: Cell) -> bool | None:
    """Read a word, or a phrase that opens with one: "did not fail", "fracture at the weld".

    "Fixture failed" and "failed?" are left open.
    """
    if (word := outcome(cell)) is not None or not isinstance(cell, str) or "?" in cell:
        return word
    words = words_of(cell)
    found = _mentions(words)
    if len({failed for _, failed in found}) != 1 or known.OTHER_CENSORING.intersection(words):
        return None
    start, failed = found[0]
    before, after = set(words[:start]), words[start + 1 :]
    if before - known.FILLERS - known.NEGATIONS or known.NEGATIONS.intersection(after):
        return None
    if failed and _is_elsewhere(words):
        return None
    return None if words[start] in _WEAK and after not in ([], ["free"]) else failed


def mentions_failure(cell: Cell) -> bool:
    """Tell whether a remark speaks of a failure and of nothing else."""
    words = words_of(str(cell))
    return {failed for _, failed in _mentions(words)} == {True} and not _is_elsewhere(words)


def censoring_of(cell: Cell) -> str:
    """Read "left", "interval" or "right", alone or as in "left-censored"."""
    words = set(words_of(str(cell))) - known.CENSORED - known.CENSORING - {"a"}
    return known.CENSORINGS.get(words.pop(), "") if len(words) == 1 else ""


def mentions_survivor(cells: Iterable[Cell]) -> bool:
    """Tell whether any of these remarks says that its unit did not fail."""
    # Labels that differ only in their digits are looked at once.
    text = re.sub(r"\d+", " ", "\n".join(map(str, cells)))
    for remark in set(text.split("\n")):
        words = words_of(remark)
        if any(not failed and words[k] not in _PRAISE for k, failed in _mentions(words)):
            return True
    return False


def key_of(name: str) -> dict[int, bool | None]:
    """Read a header's own key, such as ``(1 = censored)``: for each code, whether it failed."""
    key = {}
    for digit, word, word_first, digit_last in _KEY.findall(name[:200]):
        code, text = int(digit or digit_last), (word or word_first).strip()
        single = text.split()[0 if word else -1]
        if truth(single) == bool(code) and code < 2 and stated(text) is None:
            continue  # "1 = yes" adds nothing
        # "Status (1 = ok)" may mean that the record is valid.
        failed = stated(text) if " " in text and stated(text) is not None else outcome(single)
        key[code] = None if fold(single) in _PRAISE - {"s", "c", "rc"} else failed
    return key


def legend(name: str) -> str:
    """Say which flag a header's key makes of its column: "event", "censored", "flag" or ""."""
    key = key_of(name)
    known_codes = {code: failed for code, failed in key.items() if failed is not None}
    if known_codes and max(key) > 1:
        return "event"
    roles = {"event" if failed == code else "censored" for code, failed in known_codes.items()}
    if len(roles) == 1:
        return roles.pop()
    # A key in some other form must not be passed over.
    words = re.findall(r"[^\W_]{3,}|\b[012]\b", name[:200])
    keyed = {"0", "1", "2"} & set(words) and any(outcome(word) is not None for word in words[1:])
    return "flag" if key or (keyed and not _KEY.search(name[:200])) else ""
