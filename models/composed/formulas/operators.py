"""Find the operators of a formula that look like arithmetic, and do something else.

In the notation of Wilkinson and Rogers an operator acts on sets of terms. So ``1/temp`` and
``temp**2`` are plain ``temp``, and ``a - b`` is ``a``. Each is a valid formula that nobody means.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from censura.models.composed.formulas.factors import Factor

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, ":": 3, "**": 4, "^": 4}
_INTERCEPT = "1"


def _factors(terms: Any) -> set[str]:
    return {factor.expr for term in terms for factor in term.factors}


class Operators:
    """The operators of a formula's ``text``, which writes each factor by its key in ``factors``."""

    def __init__(self, text: str, factors: Mapping[str, Factor]) -> None:
        from formulaic.parser import DefaultFormulaParser

        self._factors, self._steps = factors, list[tuple[Any, list[Any], Any]]()
        self._has_intercept = _INTERCEPT in self._expand(DefaultFormulaParser().get_ast(text))

    def _expand(self, node: Any) -> Any:
        """Return a node's terms, and record those that go into each operator and come out."""
        if not hasattr(node, "operator"):
            return node.to_terms()
        sides = list(map(self._expand, node.args))
        self._steps.append((node, sides, terms := node.operator.to_terms(*sides)))
        return terms

    def _arithmetic(self, node: Any, outer: int = 0) -> str:
        """Write a node as the arithmetic that it looks like."""
        if not hasattr(node, "operator"):
            return self._factors[str(node)].written if str(node) in self._factors else str(node)
        sign, own = node.operator.symbol, _PRECEDENCE[node.operator.symbol]
        *left, right = node.args
        if own == 1 and left and not outer:  # of a sum, only the term before the sign is meant
            while hasattr(left[0], "operator") and _PRECEDENCE[left[0].operator.symbol] == 1:
                left = left[0].args[-1:]
            left = [] if str(left[0]) == _INTERCEPT else left
        sign = f" {sign} " if own == 1 and left else {":": "*", "^": "**"}.get(sign, sign)
        first = self._arithmetic(left[0], own) if left else ""
        text = f"{first}{sign}{self._arithmetic(right, own + 1)}"
        return f"({text})" if own < outer else text

    def misleading(self, categories: Collection[str]) -> Iterator[tuple[str, str]]:
        """Say what each such operator does, and what to write in its place.

        ``categories`` are the keys of the factors that hold labels.
        """
        for node, sides, terms in self._steps:
            if reason := self._reason(node.operator.symbol, sides, terms, set(categories)):
                used = set().union(*map(_factors, sides)) & self._factors.keys()
                advice = f"for arithmetic write I({self._arithmetic(node)})"
                general = "arithmetic goes inside I(…), and needs numbers"
                yield reason, advice if used - set(categories) else general

    def _reason(self, sign: str, sides: list[Any], terms: Any, categories: set[str]) -> str:
        before, after = sides if len(sides) == 2 else ((), *sides)
        left, right = _factors(before), _factors(after)
        if sign in ("**", "^"):
            idle = right != {"1"} and set(terms) == set(before) and not left <= categories
            return f"{sign} crosses different terms, and takes no power" * idle
        if sign == "-":
            absent = [term for term in after if term not in before]
            idle = any(term != _INTERCEPT or self._has_intercept for term in absent)
            return "- removes a term, and here there is none to remove" * idle
        nests = _INTERCEPT not in left | right and (left <= categories or right <= categories)
        if sign == "/" and not nests:
            return "/ does not divide, since a/b is short for a + a:b"
        if sign != "+" and (left & right) - categories - {_INTERCEPT}:
            return f"{sign} crosses different terms, and takes no square"
        if sign != "+" and (left | right) - self._factors.keys() - {_INTERCEPT}:
            return f"{sign} crosses terms, and a number is not one"
        return ""
