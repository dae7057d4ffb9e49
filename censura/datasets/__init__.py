"""The bundled real data sets."""

from importlib.resources import files

import numpy as np

from censura.models.data.sample import Sample
from censura.models.spelling import choose

__all__ = ["describe", "load", "names"]

_FLUID = "Minutes to breakdown of an insulating fluid at 34 kV, from Nelson (1982)."
_BLADDER = "Remission times in months of 128 bladder cancer patients, from Lee and Wang (2003)."
_CAPACITY = "Capacity factors of 23 generating units, from Mazumdar and Gaver."
_DESCRIPTIONS = {
    "insulating-fluid": _FLUID,
    "insulating-fluid-censored": f"{_FLUID} Censored by Viveros and Balakrishnan (1994).",
    "bladder-cancer": _BLADDER,
    "bladder-cancer-censored": (
        f"{_BLADDER} Censored as in the paper on the exponentiated Nadarajah-Haghighi family."
    ),
    "capacity-factors": _CAPACITY,
    **{
        f"capacity-factors-{k}": f"{_CAPACITY} Censored by scheme {k} of the Topp-Leone paper."
        for k in (1, 2, 3)
    },
    "aarset": "Times to failure of 50 devices, from Aarset (1987).",
    "air-conditioning": (
        "Hours between 30 failures of one aircraft's air conditioning, from Proschan (1963)."
    ),
    "ball-bearings": (
        "Millions of revolutions to failure of 23 ball bearings, from Lieblein and Zelen (1956)."
    ),
    "glass-fibres": "Strengths of 63 glass fibres of length 1.5 cm, from Smith and Naylor (1987).",
}


def names() -> list[str]:
    """List the bundled data sets."""
    return list(_DESCRIPTIONS)


def describe(name: str) -> str:
    """Say what a bundled data set holds, and where it comes from.

    Parameters
    ----------
    name : str
        The data set's name, one of `names`.
    """
    return choose("data set", name, _DESCRIPTIONS)


def load(name: str) -> Sample:
    """Load a bundled data set.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    Sample
        Its ``source`` is the data set's description.

    Examples
    --------
    >>> print(load("insulating-fluid-censored"))
    19 units, 8 failures, 11 withdrawn under (0*2,3,0,3,0*2,5)
    """
    stem = choose("data set", name, {known: known for known in _DESCRIPTIONS})
    with (files(__name__) / f"{stem}.csv").open(encoding="utf-8") as file:
        sample = Sample(*np.loadtxt(file, delimiter=",", skiprows=1, unpack=True))
    sample.source = _DESCRIPTIONS[stem]
    return sample
