import pytest

import censura as cs
from censura.models.likelihood.quantities import as_quantity
from censura.models.priors.joint import read_priors


@pytest.mark.parametrize(
    ("make", "text", "canonical"),
    [
        (cs.loss, " LINEX( −0.5 ) ", "linex(-0.5)"),
        (cs.loss, "balanced(entropy(q=1e-1), w=.3)", "balanced(entropy(0.1), 0.3)"),
        (cs.prior, "Gamma(rate=2, shape=3)", "gamma(3, 2)"),
        (lambda text: as_quantity(text, cs.Frechet), "reliability(2)", "survival(2)"),
    ],
)
def test_spellings_round_trip(make, text, canonical):
    assert str(make(text)) == canonical
    assert make(canonical) == make(text) == make(make(text))


@pytest.mark.parametrize(
    ("make", "text", "message"),
    [
        (cs.loss, "linex(0)", "must not be 0"),
        (cs.loss, "entropy(0)", "must not be 0"),
        (cs.loss, "balanced(squared, 1.5)", r"w .* is 1.5.*\[0, 1\]"),
        (cs.loss, "sqared", "Did you mean 'squared'"),
        (cs.loss, "linex", r"written linex\(c\)"),
        (cs.loss, "linex(1e999)", "finite"),
        (cs.loss, "linex(squared)", "finite number"),
        (cs.loss, "__import__('os')", "cannot read"),
        (cs.prior, "gama(1, 1)", "Did you mean 'gamma'"),
        (cs.prior, "gamma(0, 0)", "reciprocal"),
        (cs.prior, "uniform(2, 1)", "below high"),
        (lambda p: read_priors(p, cs.Frechet), {"alfa": "reciprocal"}, "Did you mean 'alpha'"),
        (lambda p: read_priors(p, cs.Frechet), "uniform(-2, -1)", "no weight"),
        (lambda q: as_quantity(q, cs.Frechet), "quantile(1)", "between 0 and 1"),
        (lambda q: as_quantity(q, cs.ToppLeone), "hazard(2)", "support"),
        (lambda q: as_quantity(q, cs.Frechet), lambda alpha, bet: alpha, "Did you mean 'beta'"),
    ],
)
def test_bad_spellings(make, text, message):
    with pytest.raises(cs.InputError, match=message):
        make(text)
