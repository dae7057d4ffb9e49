"""The built-in families, one a file, and their spellings."""

import copyreg
from typing import Any

from censura.models.families.builtin.beta import Beta
from censura.models.families.builtin.birnbaum_saunders import BirnbaumSaunders
from censura.models.families.builtin.burr_xii import BurrXII
from censura.models.families.builtin.chen import Chen
from censura.models.families.builtin.exponential import Exponential
from censura.models.families.builtin.exponentiated_log_logistic import ExponentiatedLogLogistic
from censura.models.families.builtin.exponentiated_nadarajah_haghighi import (
    ExponentiatedNadarajahHaghighi,
)
from censura.models.families.builtin.exponentiated_weibull import ExponentiatedWeibull
from censura.models.families.builtin.frechet import Frechet
from censura.models.families.builtin.gamma import Gamma
from censura.models.families.builtin.generalized_exponential import GeneralizedExponential
from censura.models.families.builtin.generalized_gamma import GeneralizedGamma
from censura.models.families.builtin.generalized_half_logistic import GeneralizedHalfLogistic
from censura.models.families.builtin.gompertz import Gompertz
from censura.models.families.builtin.half_logistic import HalfLogistic
from censura.models.families.builtin.half_normal import HalfNormal
from censura.models.families.builtin.inverse_gaussian import InverseGaussian
from censura.models.families.builtin.kumaraswamy import Kumaraswamy
from censura.models.families.builtin.lindley import Lindley
from censura.models.families.builtin.log_logistic import LogLogistic
from censura.models.families.builtin.lognormal import LogNormal
from censura.models.families.builtin.lomax import Lomax
from censura.models.families.builtin.maxwell import Maxwell
from censura.models.families.builtin.modified_weibull import ModifiedWeibull
from censura.models.families.builtin.nadarajah_haghighi import NadarajahHaghighi
from censura.models.families.builtin.pareto import Pareto
from censura.models.families.builtin.rayleigh import Rayleigh
from censura.models.families.builtin.topp_leone import ToppLeone
from censura.models.families.builtin.weibull import Weibull
from censura.models.families.family import Family
from censura.models.families.help import documented
from censura.models.spelling import choose

# The families that `compare` fits unless it is told which.
COMPARED_BY_DEFAULT = (
    ExponentiatedLogLogistic,
    GeneralizedHalfLogistic,
    ToppLeone,
    Frechet,
    ExponentiatedNadarajahHaghighi,
    Weibull,
    Exponential,
    LogNormal,
    LogLogistic,
    Gamma,
    BurrXII,
    Gompertz,
    Lomax,
    GeneralizedExponential,
    ExponentiatedWeibull,
    NadarajahHaghighi,
    Kumaraswamy,
)
BUILT_IN = (
    *COMPARED_BY_DEFAULT,
    GeneralizedGamma,
    BirnbaumSaunders,
    InverseGaussian,
    Lindley,
    Chen,
    ModifiedWeibull,
    Rayleigh,
    HalfNormal,
    HalfLogistic,
    Maxwell,
    Pareto,
    Beta,
)
for _entry in BUILT_IN:
    documented(_entry, f'cs.family("{_entry.name}")')
_SPELLINGS = {name: entry for entry in BUILT_IN for name in (entry.name, *entry.aliases)}


def family(name: str | Family) -> Family:
    """Look up a family.

    Parameters
    ----------
    name : str or Family
        A name or an alias, in any letter case. A family is returned as it is.

    Returns
    -------
    Family

    Examples
    --------
    >>> family("EVII").names
    ('alpha', 'beta')
    """
    return name if isinstance(name, Family) else choose("family", name, _SPELLINGS)


def _reduce(entry: Family) -> Any:
    """Pickle a built-in family as its name, so that it comes back as the same object."""
    return (family, (entry.name,)) if entry in BUILT_IN else object.__reduce_ex__(entry, 2)


copyreg.pickle(Family, _reduce)
