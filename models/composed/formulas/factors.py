"""The factors of a formula, such as ``volts`` and ``log(volts)``, and their values.

A factor is parsed as Python, but never run as Python: `Factor.values` walks its tree, which may
hold only covariates, numbers, arithmetic and a few known functions. A covariate stands in the tree
as ``v0``, ``v1`` and so on, or as ``v0q`` if it was quoted, so that its own name may be any text.
"""

import ast
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from censura.models.composed.formulas.temperature import CELSIUS, TemperatureUnit, unit_of
from censura.models.errors import InputError, shown

ALIAS = re.compile(r"\bv(\d+)(q?)\b")
_HIGHEST_POWER = 10
_FUNCTIONS: dict[str, Any] = {
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "arrhenius": CELSIUS.arrhenius,
    "I": np.positive,
    "C": np.positive,
}
_SIGNS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
# Arithmetic inside arrhenius is tried at this temperature. A result within the margin is still the
# same temperature, give or take some self-heating; one in another unit is over twice as far off.
_TRIAL_CELSIUS, _TRIAL_MARGIN = 100.0, 50.0


def refusal(formula: str, reason: str) -> InputError:
    """Build the error for a formula that is not in the notation."""
    return InputError(
        f"formula {shown(formula)} {reason}; it may hold covariates, + - * : and the functions "
        f"{', '.join(_FUNCTIONS)}. Write arithmetic inside I(…), as in I(1/temp) or I(temp**2), "
        "and a name that has spaces in `backticks`"
    )


def with_names(code: str, names: Sequence[str]) -> str:
    """Put the covariates' own names in place of their aliases."""
    quoted = {place for place, mark in ALIAS.findall(code) if mark}
    return ALIAS.sub(lambda v: ("`{}`" if v[1] in quoted else "{}").format(names[int(v[1])]), code)


def _without_identity(node: ast.expr) -> ast.expr:
    match node:
        case ast.Call(func=ast.Name(id="I" | "C"), args=[inner]):
            return _without_identity(inner)
    return node


class Factor:
    """One factor of a ``formula``. ``code`` writes the covariate ``names[i]`` as ``vi``.

    Attributes
    ----------
    name : str
        As it stands in the name of a coefficient.
    written : str
        As it stands in a formula.
    code : str
        The same for any two factors that differ only in spaces and backticks.
    covariates : tuple of str
    is_plain : bool
        Whether it is one covariate as it is, which may then be a category.
    is_declared : bool
        Whether it is declared a category, by ``C()``.
    """

    def __init__(self, code: str, names: Sequence[str], formula: str) -> None:
        self._names, self._formula = names, formula
        try:
            self._tree = ast.parse(code.strip(), mode="eval").body
            self.covariates = tuple(dict.fromkeys(self._read(self._tree)))
            self.written = self._written(self._tree)
        except InputError:
            raise
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise refusal(formula, f"cannot be read at {shown(with_names(code, names))}") from None
        if not self.covariates:
            raise refusal(formula, f"has no covariate in {shown(self.written)}")
        self.name = self.covariates[0] if isinstance(self._tree, ast.Name) else self.written
        self.code = ALIAS.sub(r"v\1", ast.unparse(self._tree))
        if isinstance(self._tree, ast.BinOp | ast.UnaryOp):  # formulaic's braces, as in {a + b}
            self.written = f"({self.written})"
        self.is_plain = isinstance(_without_identity(self._tree), ast.Name)
        self.is_declared = "C(" in self.code
        if self.is_declared and not re.fullmatch(r"C\(\w+\)", self.code):
            raise refusal(formula, "gives C() more than a covariate's name")

    def _written(self, node: ast.expr) -> str:
        return with_names(ast.unparse(node), self._names)

    def _read(self, node: ast.expr) -> list[str]:
        """Return the covariates in a piece of arithmetic, and refuse anything else."""
        match node:
            case ast.Name(id=name) if alias := ALIAS.fullmatch(name):
                return [self._names[int(alias[1])]]
            case ast.Constant(value=int() | float()):
                return []
            case ast.UnaryOp(op=sign, operand=inner) if type(sign) in _SIGNS:
                return self._read(inner)
            case ast.BinOp(op=ast.Pow(), left=left, right=right):
                power, names = ast.unparse(right).lstrip("-"), self._read(left)
                if names and re.fullmatch(r"[\d.]+", power) and float(power) <= _HIGHEST_POWER:
                    return names
                reason = f"has a power other than of a covariate, to {_HIGHEST_POWER} at most"
                raise refusal(self._formula, reason)
            case ast.BinOp(op=sign, left=left, right=right) if type(sign) in _SIGNS:
                return self._read(left) + self._read(right)
            case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in _FUNCTIONS:
                return self._read(inner)
        raise refusal(self._formula, f"uses {shown(self._written(node))}, which is not allowed")

    def values(self, columns: Mapping[str, Any], units: Mapping[str, TemperatureUnit]) -> Any:
        """Evaluate it. ``arrhenius`` takes a covariate in its ``units``, and all else in °C."""
        return self._value(self._tree, columns, units)

    def _value(
        self, node: Any, columns: Mapping[str, Any], units: Mapping[str, TemperatureUnit]
    ) -> Any:
        match node:
            case ast.Name():
                return columns[self._read(node)[0]]
            case ast.Constant(value=number):
                return float(str(number))  # by way of text, a huge integer becomes inf
            case ast.UnaryOp(op=sign, operand=inner):
                return _SIGNS[type(sign)](self._value(inner, columns, units))
            case ast.BinOp(op=sign, left=left, right=right):
                sides = self._value(left, columns, units), self._value(right, columns, units)
                return _SIGNS[type(sign)](*sides)
        function, inner = _FUNCTIONS[node.func.id], _without_identity(node.args[0])
        if node.func.id == "arrhenius" and isinstance(inner, ast.Name):
            function = units.get(self._read(inner)[0], CELSIUS).arrhenius
        return function(self._value(inner, columns, units))

    def _temperatures(self) -> Iterator[ast.expr]:
        for node in ast.walk(self._tree):
            match node:
                case ast.Call(func=ast.Name(id="arrhenius"), args=[inner]):
                    yield _without_identity(inner)

    def temperature_units(self) -> dict[str, TemperatureUnit]:
        """Return the unit of each covariate that ``arrhenius`` takes as it is.

        Arithmetic inside ``arrhenius`` must give °C, as ``kelvin - 273.15`` does. It is refused if
        it plainly gives another unit.
        """
        units: dict[str, TemperatureUnit] = {}
        for node in self._temperatures():
            own = {name: unit_of(name) for name in self._read(node)}
            if isinstance(node, ast.Name):
                units |= own
            elif own and not self._gives_celsius(node, own):
                raise InputError(
                    f"arrhenius takes arithmetic in °C, and {shown(self._written(node))} is in "
                    "another unit; give it the column alone, whose header may name the unit, or "
                    "convert it, as in arrhenius(kelvin - 273.15)"
                )
        return units

    @np.errstate(all="ignore")  # the trial values may lie outside a function's domain
    def _gives_celsius(self, node: ast.expr, units: Mapping[str, TemperatureUnit]) -> bool:
        kelvin = CELSIUS.kelvin(_TRIAL_CELSIUS)
        headed = {name: unit.reading(kelvin) for name, unit in units.items() if unit != CELSIUS}
        # Any other covariate counts as a rise in temperature, and is tried at 0.
        trial = dict.fromkeys(units, 0.0) | (headed or {next(iter(units)): _TRIAL_CELSIUS})
        found = self._value(node, trial, {})
        if headed:
            return not abs(found - _TRIAL_CELSIUS) > _TRIAL_MARGIN
        # A header with no unit may stand for any, so only a conversion to kelvin is plainly wrong.
        return not abs(found - kelvin) < 1
