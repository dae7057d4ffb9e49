"""The text of a regression formula, read into factors and terms. None of it is ever run.

The notation is that of Wilkinson and Rogers (1973), Applied Statistics 22, 392-399. Formulaic
expands the terms and codes the categories. It sees each factor only as ``f0``, ``f1`` and so on,
so no name of a covariate can mean anything to it.
"""

import math
import re
from collections.abc import Mapping
from itertools import combinations
from typing import Any

from censura.models.composed.formulas.factors import ALIAS, Factor, refusal, with_names
from censura.models.composed.formulas.groupings import split_groupings
from censura.models.composed.formulas.operators import Operators
from censura.models.errors import InputError, shown

MAX_COLUMNS = 60
_MOST_CHARACTERS, _MOST_TERMS = 1000, 100_000
_WORDS = re.compile(
    r"""`(?P<quoted>[^`]+)`
    | (?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.])  # a number
    | (?P<function>[\w.]++)\s*(?=\()
    | (?P<bare>[\w.]+)""",
    re.VERBOSE,
)


def _check_size(text: str, tokens: list[str]) -> None:
    """Bound the number of terms from above, since products and powers multiply out when parsed."""
    factors, power = [1], 1
    for before, token in zip(["", *tokens], tokens, strict=False):
        if before in ("**", "^"):
            power *= int(token) if re.fullmatch(r"\d", token) else _MOST_TERMS
        elif token in ("*", ":", "/"):
            factors[-1] += token != ":"
            factors.append(1)
        elif token == "+":
            factors[-1] += 1
    if min(power, 100) * math.log(max(math.prod(factors), 2)) > math.log(_MOST_TERMS):
        hint = "; write a power inside I(…), as in I(temp**2)" * (power > 1)
        raise InputError(
            f"formula {shown(text)} is past the limit of {MAX_COLUMNS} coefficients{hint}"
        )


class Predictors:
    """The right side of a formula.

    Attributes
    ----------
    text : str
    factors : dict of Factor
        By the key that stands for each in `formula`.
    covariates : tuple of str
        Those of the factors.
    groupings : tuple of str
        The column of each random effect, such as ``(1 | lot)``.
    categories : set of str
        The covariates that are declared to be categories.
    as_released : bool
        Whether it comes from a file of the first releases, and keeps the meaning that it had there.
    """

    def __init__(self, text: Any, as_released: bool = False) -> None:
        if not isinstance(text, str) or not 0 < len(text.strip()) <= _MOST_CHARACTERS:
            raise InputError(
                f"formula is {shown(text)}; it must be a text such as 'log(volts)', of at most "
                f"{_MOST_CHARACTERS} characters"
            )
        text = text.strip().removeprefix("~").strip()
        self.text = re.sub(r"(`[^`]*`)|\s+", lambda found: found[1] or " ", text)
        self.as_released, self.factors = as_released, dict[str, Factor]()
        self._fixed_text, self.groupings = split_groupings(self.text)
        self._names: list[str] = []
        tokens = [self._keyed(token) for token in self._tokens()]
        _check_size(self.text, tokens)
        self._keyed_text, self.covariates = " ".join(tokens), tuple(self._names)
        self.categories = {f.covariates[0] for f in self.factors.values() if f.is_declared}
        self._terms = [{factor.expr for factor in term.factors} for term in self.formula()]

    def _alias(self, word: re.Match[str]) -> str:
        """Write a covariate as ``v0``, ``v1`` and so on, and leave any other word as it is."""
        is_syntax = word["bare"] == "." or ".__" in (word["bare"] or "")
        if is_syntax or ALIAS.search(word["function"] or ""):
            raise refusal(self.text, f"uses {shown(word[0])}, which is not allowed")
        if (name := word["quoted"] or word["bare"]) is None:
            return word[0].rstrip()
        if name not in self._names:
            self._names.append(name)
        return f" v{self._names.index(name)}{'q' * bool(word['quoted'])} "

    def _tokens(self) -> list[Any]:
        from formulaic.errors import FormulaicError
        from formulaic.parser.algos.tokenize import tokenize

        try:
            return list(tokenize(_WORDS.sub(self._alias, self._fixed_text)))
        except FormulaicError as error:
            raise refusal(self.text, "cannot be read") from error

    def _keyed(self, token: Any) -> str:
        """Return the key of a factor, or an operator or a whole number as it is."""
        word = str(token)
        if token.kind.value == "python" or ALIAS.fullmatch(word):
            factor = Factor(word, self._names, self.text)
            same = (key for key, known in self.factors.items() if known.code == factor.code)
            self.factors.setdefault(key := next(same, f"f{len(self.factors)}"), factor)
            return key
        if not re.fullmatch(r"[-+]+|[*:/^()]|\*\*|[0-9]+", word):
            word = with_names(word, self._names)
            raise refusal(self.text, f"uses {shown(word)}, which is not allowed")
        return word

    def formula(self) -> Any:
        """Return it as formulaic's ``Formula``, over the keys of the `factors`."""
        from formulaic import Formula
        from formulaic.errors import FormulaicError

        try:
            return Formula(self._keyed_text)
        # Formulaic meets an operator that is left with no terms, as in (a - a)/b, with a TypeError.
        except (FormulaicError, SyntaxError, ValueError, TypeError, StopIteration) as error:
            reason = re.split(r"\n| \(tip", str(error))[0].rstrip(".")
            reason = re.sub(r"\bf\d+\b", lambda key: self.factors[key[0]].name, reason)
            raise refusal(self.text, f"cannot be read ({reason})") from None

    def misleading(self, levels: Mapping[str, int]) -> tuple[str, str] | None:
        """Return the first of `Operators.misleading`, if there is one.

        ``levels`` counts the levels of each factor that is a category.
        """
        return next(Operators(self._keyed_text, self.factors).misleading(levels), None)

    def column_count(self, levels: Mapping[str, int]) -> int:
        """Count the design's columns without building any; past the limit, a lower bound will do.

        A term spans the interaction of each subset of its categories, times its numbers. Such an
        interaction has Π (levels - 1) columns, and counts once however many terms span it.
        """
        spanned: dict[frozenset[str], int] = {}
        for term in self._terms:
            categories, numbers = term & levels.keys(), (term & self.factors.keys()) - levels.keys()
            if (cells := math.prod(levels[key] for key in categories)) > MAX_COLUMNS:
                return cells
            for size in range(len(categories) + 1):
                for subset in combinations(categories, size):
                    spanned[frozenset({*numbers, *subset})] = math.prod(
                        levels[k] - 1 for k in subset
                    )
        return sum(spanned.values())
