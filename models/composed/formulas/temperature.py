"""The Arrhenius transformation, and the unit of temperature that a column's header gives."""

import re
from typing import Any, NamedTuple

import numpy as np

from censura.models.errors import InputError, shown

# Boltzmann's constant is 1 / this many electronvolts a kelvin.
_KELVINS_PER_ELECTRONVOLT = 11604.518


class TemperatureUnit(NamedTuple):
    """A scale of temperature: its reading at absolute zero, and its degrees in one kelvin."""

    name: str
    absolute_zero: float
    degrees: float

    def kelvin(self, temperature: Any) -> Any:
        """Convert a reading to kelvin."""
        return (temperature - self.absolute_zero) / self.degrees

    def reading(self, kelvin: Any) -> Any:
        """Convert kelvin to this unit."""
        return kelvin * self.degrees + self.absolute_zero

    def arrhenius(self, temperature: Any) -> Any:
        """Return 1/kT in 1/eV, so that its coefficient is an activation energy."""
        kelvin = self.kelvin(temperature)
        return _KELVINS_PER_ELECTRONVOLT / np.where(kelvin > 0, kelvin, np.nan)


CELSIUS = TemperatureUnit("°C", -273.15, 1.0)
_BY_LETTER = {
    "c": CELSIUS,
    "k": TemperatureUnit("kelvin", 0.0, 1.0),
    "f": TemperatureUnit("°F", -459.67, 1.8),
    "r": TemperatureUnit("°R", 0.0, 1.8),
}
_START, _END = r"(?<![^\W\d_])", r"(?![^\W\d_])"
# The ways to write a unit, from the plainest down. Each captures the unit's first letter.
_SPELLINGS = (
    r"(?=celsius|centigrade|kelvin|fahrenheit|rankine)(.)",
    rf"(?:[°º˚]|deg(?:rees?)?)[\s_.]*([ckfr]){_END}",
    r"[(\[]\s*o?([ckf])\s*[)\]]",
    rf"(?:temp(?:erature)?[\s_.]*|{_START}in[\s_.]+)([ckf]){_END}",
    rf"(?:{_START}|^t(?=k)|(?-i:^T|(?<=[a-z])(?<!^m))(?=(?-i:[CKF])))([ckf])\W*$",
)


def unit_of(header: str) -> TemperatureUnit:
    """Return the unit that a header gives, and °C if it gives none.

    Examples
    --------
    >>> [unit_of(header).name for header in ("temp", "temp (K)", "tempF", "oven F (°C)")]
    ['°C', 'kelvin', '°F', '°C']
    """
    text = header.replace("℃", "°C").replace("℉", "°F").replace("\N{KELVIN SIGN}", "K")
    found = (re.findall(spelling, text, re.IGNORECASE) for spelling in _SPELLINGS)
    letters = {letter.lower() for letter in next(filter(None, found), ["c"])}
    # The subscript of T_f stands for a fluid, a film or a final temperature as often as for °F.
    if len(letters) > 1 or re.fullmatch("[Tt]_f", text):
        raise InputError(
            f"arrhenius cannot tell the unit of {shown(header)}; rename the column with one unit, "
            "as in 'temp (°C)', 'temp (K)' or 'temp (°F)'"
        )
    return _BY_LETTER[letters.pop()]
