"""The built-in generators, one a file. G is the distribution function of the base."""

from censura.models.wrappers.generators.builtin.alpha_power import ALPHA_POWER
from censura.models.wrappers.generators.builtin.exponentiated import EXPONENTIATED
from censura.models.wrappers.generators.builtin.inverse import INVERSE
from censura.models.wrappers.generators.builtin.kumaraswamy_g import KUMARASWAMY_G
from censura.models.wrappers.generators.builtin.marshall_olkin import MARSHALL_OLKIN
from censura.models.wrappers.generators.builtin.odd_log_logistic import ODD_LOG_LOGISTIC
from censura.models.wrappers.generators.builtin.power import POWER
from censura.models.wrappers.generators.builtin.topp_leone_g import TOPP_LEONE_G
from censura.models.wrappers.generators.builtin.transmuted import TRANSMUTED
from censura.models.wrappers.generators.builtin.unit import UNIT

GENERATORS = (
    EXPONENTIATED,
    MARSHALL_OLKIN,
    KUMARASWAMY_G,
    TOPP_LEONE_G,
    ALPHA_POWER,
    TRANSMUTED,
    ODD_LOG_LOGISTIC,
    POWER,
    INVERSE,
    UNIT,
)
