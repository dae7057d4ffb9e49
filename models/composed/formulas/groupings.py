"""The terms ``(1 | lot)`` of a formula, which ask for random effects.

The notation is that of Bates, Mächler, Bolker and Walker (2015), Fitting linear mixed-effects
models using lme4, Journal of Statistical Software 67(1). Only random intercepts are read.
"""

import re

from censura.models.errors import InputError, shown

_QUOTED = r"`[^`]+`"
# A quoted name is matched first, so that a bar or a bracket inside it means nothing.
_TERM = re.compile(rf"{_QUOTED}|(?:^|\+) ?\( ?1 ?\| ?({_QUOTED}|[\w.]+) ?\) ?(?=$|[-+])")


def split_groupings(text: str) -> tuple[str, tuple[str, ...]]:
    """Return a formula without its random effects, and the grouping column of each of those."""
    columns = []

    def take(found: re.Match[str]) -> str:
        before = re.sub(_QUOTED, "", text[: found.start()])
        if not found[1] or before.count("(") != before.count(")"):
            return found[0]
        columns.append(found[1].strip("`"))
        return ""

    rest = _TERM.sub(take, text)
    if "|" in re.sub(_QUOTED, "", rest):
        raise InputError(
            f"formula {shown(text)} cannot be read at its '|'. A random effect is a term of its "
            "own with one column, as in log(volts) + (1 | lot) + (1 | rig). There are no random "
            "slopes; for lots within plants, give each lot a label of its own"
        )
    if columns:
        text = rest.strip().removeprefix("+").strip() or "1"
    return text, tuple(dict.fromkeys(columns))
