"""The text of a regression formula, checked before any of it is run.

The notation is that of Wilkinson and Rogers (1973), Applied Statistics 22, 392-399, as formulaic
reads it. Formulaic evaluates a term such as ``log(volts)`` as Python, so each such term is parsed
here first, and refused unless it holds only covariates, arithmetic and a few known functions.
"""

import ast
import math
import re
from typing import Any

import numpy as np

from censura.models.errors import InputError, shown

MAX_COLUMNS = 60
_MOST_CHARACTERS, _MOST_TERMS, _HIGHEST_POWER = 1000, 100_000, 10
# Boltzmann's constant is 1 / this many electronvolts a kelvin.
_KELVINS_PER_ELECTRONVOLT, _ZERO_CELSIUS = 11604.518, 273.15


def arrhenius(celsius: Any) -> Any:
    """Return 1/kT in 1/eV, so that its coefficient is an activation energy."""
    kelvin = celsius + _ZERO_CELSIUS
    return _KELVINS_PER_ELECTRONVOLT / np.where(kelvin > 0, kelvin, np.nan)


FUNCTIONS = {"log": np.log, "log10": np.log10, "log2": np.log2, "exp": np.exp, "sqrt": np.sqrt}
FUNCTIONS |= {"arrhenius": arrhenius}  # type: ignore[dict-item]
_ALLOWED = (*FUNCTIONS, "I", "C")
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.USub, ast.UAdd)


def _refusal(text: str, reason: str) -> InputError:
    return InputError(
        f"formula {shown(text)} {reason}; it may hold covariates, numbers, + - * : / ** and the "
        f"functions {', '.join(_ALLOWED)}. Write a name that has spaces or dots in `backticks`"
    )


def _names_in(node: ast.AST, text: str) -> list[str]:
    """Return the covariates in a piece of arithmetic, and refuse anything else."""
    match node:
        case ast.Name(id=name):
            return [name]
        case ast.Constant(value=int() | float()):
            return []
        case ast.UnaryOp(op=sign, operand=inner) if isinstance(sign, _ARITHMETIC):
            return _names_in(inner, text)
        case ast.BinOp(op=sign, left=left, right=right) if isinstance(sign, _ARITHMETIC):
            return _names_in(left, text) + _names_in(right, text)
        case ast.BinOp(op=ast.Pow(), left=left, right=right):
            power = ast.unparse(right).lstrip("-")
            names = _names_in(left, text)
            if names and re.fullmatch(r"[\d.]+", power) and float(power) <= _HIGHEST_POWER:
                return names
            reason = f"has a power other than of a covariate, to {_HIGHEST_POWER} at most"
            raise _refusal(text, reason)
        case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in _ALLOWED:
            return _names_in(inner, text)
    raise _refusal(text, f"uses {shown(ast.unparse(node))}, which is not allowed")


def _check_size(text: str, tokens: list[Any]) -> None:
    """Bound the number of terms from above, since products and powers multiply out when parsed."""
    factors, power = [1], 1
    for before, token in zip([None, *tokens], tokens, strict=False):
        if str(before) in ("**", "^"):
            power *= int(str(token)) if re.fullmatch(r"\d", str(token)) else _MOST_TERMS
        elif str(token) in ("*", ":", "/"):
            factors[-1] += str(token) != ":"
            factors.append(1)
        elif str(token) == "+":
            factors[-1] += 1
    if min(power, 100) * math.log(max(math.prod(factors), 2)) > math.log(_MOST_TERMS):
        raise InputError(f"formula {shown(text)} is past the limit of {MAX_COLUMNS} coefficients")


class Predictors:
    """The right side of a formula, with the ``covariates`` and declared ``categories`` in it."""

    def __init__(self, text: Any) -> None:
        from formulaic.errors import FormulaicError
        from formulaic.parser.algos.tokenize import tokenize

        if not isinstance(text, str) or not 0 < len(text.strip()) <= _MOST_CHARACTERS:
            raise InputError(
                f"formula is {shown(text)}; it must be a text such as 'log(volts)', of at most "
                f"{_MOST_CHARACTERS} characters"
            )
        self.text = text = " ".join(text.strip().removeprefix("~").split())
        try:
            tokens = list(tokenize(text))
        except FormulaicError as error:
            raise _refusal(text, "cannot be read") from error
        self.covariates, self.categories = self._read(tokens)
        _check_size(text, tokens)
        self.formula()

    def _read(self, tokens: list[Any]) -> tuple[tuple[str, ...], set[str]]:
        """Return the covariates, and those that are declared to be categories."""
        names, categories = [], set()
        for token in tokens:
            kind, word = token.kind.value, str(token)
            if kind == "name" and word != "." and ".__" not in word:
                names.append(word)
            elif kind == "python":
                quoted = re.findall(r"`([^`]*)`", word)
                plain = iter(f"quoted_{i}_" for i in range(len(quoted)))
                try:
                    tree = ast.parse(re.sub(r"`[^`]*`", lambda _: next(plain), word), mode="eval")  # noqa: B023
                except (SyntaxError, ValueError, RecursionError, MemoryError):
                    raise _refusal(self.text, f"cannot be read at {shown(word)}") from None
                spelt = {f"quoted_{i}_": name for i, name in enumerate(quoted)}
                found = [spelt.get(name, name) for name in _names_in(tree.body, self.text)]
                names += found
                if re.search(r"\bC\(", word):
                    if not re.fullmatch(r"C\(\s*(\w+|`[^`]*`)\s*\)", word) or not found:
                        raise _refusal(self.text, "gives C() more than a covariate's name")
                    categories.add(found[0])
            elif not re.fullmatch(r"[-+]+|[*:/^()]|\*\*|\d+", word):
                raise _refusal(self.text, f"uses {shown(word)}, which is not allowed")
        return tuple(dict.fromkeys(names)), categories

    def formula(self) -> Any:
        """Return it as formulaic's ``Formula``."""
        from formulaic import Formula
        from formulaic.errors import FormulaicError

        try:
            return Formula(self.text)
        except (FormulaicError, SyntaxError, ValueError) as error:
            reason = str(error).partition("\n")[0].rstrip(".")
            raise _refusal(self.text, f"cannot be read ({reason})") from None
