"""Which built-in families are special cases of which. Limits, such as Gompertz's, are not."""

from collections.abc import Mapping

from censura.models.families.builtin import family
from censura.models.families.family import Family

# The general family's parameters in terms of the special one's. Any other is 1.
_CASES = {
    ("exponential", "weibull"): {"scale": "1/rate"},
    ("exponential", "gamma"): {"scale": "1/rate"},
    ("exponential", "generalized-exponential"): {"rate": "rate"},
    ("exponential", "nadarajah-haghighi"): {"lam": "rate"},
    ("exponential", "exponentiated-weibull"): {"scale": "1/rate"},
    ("exponential", "enh"): {"lam": "rate"},
    ("weibull", "exponentiated-weibull"): {"shape": "shape", "scale": "scale"},
    ("generalized-exponential", "exponentiated-weibull"): {"power": "shape", "scale": "1/rate"},
    ("generalized-exponential", "enh"): {"beta": "shape", "lam": "rate"},
    ("nadarajah-haghighi", "enh"): {"alpha": "alpha", "lam": "lam"},
    ("log-logistic", "ell"): {"beta": "shape", "lam": "scale"},
    ("log-logistic", "burr-xii"): {"c": "shape", "scale": "scale"},
    ("lomax", "burr-xii"): {"k": "shape", "scale": "scale"},
}

# For each parameter of the general family that is not 1: the special one's, and its power.
SPECIAL_CASES: Mapping[tuple[Family, Family], Mapping[str, tuple[str, int]]] = {
    (family(special), family(general)): {
        name: (source.removeprefix("1/"), -1 if source.startswith("1/") else 1)
        for name, source in sources.items()
    }
    for (special, general), sources in _CASES.items()
}
