import pytest

import censura as cs
from censura.models.priors.joint import read_priors
from censura.models.spelling import Call, Formula, Text, build, parse


@pytest.mark.parametrize(
    ("make", "text", "canonical"),
    [
        (cs.loss, " LINEX( −0.5 ) ", "linex(-0.5)"),
        (cs.loss, "balanced(entropy(q=1e-1), w=.3)", "balanced(entropy(0.1), 0.3)"),
        (cs.plan, "Hybrid 1 ([2,0]*2, TIME=∞)", "hybrid-i((2,0,2,0), time=inf)"),
        (cs.plan, "first_failure(1 2 3, 4)", "first-failure((1,2,3), k=4)"),
        (cs.plan, "type–I(9, [1, inf], 2)", "type-i(n=9, times=(1,inf), removed=(2))"),
        (cs.prior, "Gamma(Rate=2, shape=3)", "gamma(3, 2)"),
        (lambda text: cs.Frechet.quantity(text), "reliability(2)", "survival(2)"),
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
        (cs.loss, "__import__('os')", "unknown loss"),
        (cs.loss, "linex((1))", r"expected a number or a name, found '\(1\)'"),
        (cs.loss, "linex(c ~ 1)", "found '~ 1'"),
        (cs.loss, "linex(c=1, C=2)", r"written linex\(c\)"),
        (cs.loss, "linex(1", "expected ',' or '\\)', found the end"),
        (cs.loss, "linex(1]", "found ']'"),
        (cs.loss, "linex(1))", "nothing more after"),
        (cs.loss, "linex 1", "found '1'"),
        (cs.loss, "linex(1,)", "an argument is empty"),
        (cs.loss, "linex(c=)", "nothing follows 'c='"),
        (cs.loss, "linex('1)", "a closing '"),
        (cs.loss, "", "expected a name, found the end"),
        (cs.loss, "a(" * 30 + ")" * 30, "limit of 20 levels"),
        (cs.loss, "a" * 1001, "limit of 1000 characters"),
        (cs.plan, "adaptive((1,1), time ~ 2)", "written as in adaptive"),
        (cs.plan, "adaptive((1,1), time=1, Time=2)", "written as in adaptive"),
        (cs.prior, "gama(1, 1)", "Did you mean 'gamma'"),
        (cs.prior, "gamma(0, 0)", "reciprocal"),
        (cs.prior, "uniform(2, 1)", "below high"),
        (lambda p: read_priors(p, cs.Frechet), {"alfa": "reciprocal"}, "Did you mean 'alpha'"),
        (lambda p: read_priors(p, cs.Frechet), "uniform(-2, -1)", "no weight"),
        (lambda q: cs.Frechet.quantity(q), "quantile(1)", "between 0 and 1"),
        (lambda q: cs.ToppLeone.quantity(q), "hazard(2)", "support"),
        (lambda q: cs.Frechet.quantity(q), lambda alpha, bet: alpha, "Did you mean 'beta'"),
    ],
)
def test_bad_spellings(make, text, message):
    with pytest.raises(cs.InputError, match=message):
        make(text)


def test_a_plan_may_be_longer_than_any_other_spelling():
    assert cs.plan(f"adaptive(({'1,0,' * 5000}1), time=2)").n == 15_002


def test_a_model_keeps_its_lists_formulas_and_keywords():
    formula = "log(volts) + C(site, levels=['a)', `b,`]) + I(x == 2)"
    call = parse("model", f"step-stress(weibull(scale ~ {formula}, shape~A), Times=(5), (0*9,10))")
    inner = Call("weibull", (("scale", Formula(formula)), ("shape", Formula("A"))))
    assert call == Call(
        "step-stress", ((None, inner), ("Times", Text("(5)")), (None, Text("(0*9,10)")))
    )
    groups = parse("model", "groups(A=weibull, a=gamma, 2=lomax, 'lot 7, B'=gamma)")
    assert [keyword for keyword, _ in groups.arguments] == ["A", "a", "2", "lot 7, B"]


@pytest.mark.parametrize("label", ["A", "2", "02", "1.0", "2a", "wear out", "O'Neill", "A.shape"])
def test_a_label_keeps_its_text_with_or_without_quotes(label):
    call = parse("quantity", f'survival(500, group={label}, cause="{label}")')
    assert [value.text for _, value in call.arguments] == ["500", label, label]


@pytest.mark.parametrize("name", ["A.shape", "residual-life", "shape[group[T.B]]", "a[log(v)]"])
def test_names(name):
    assert parse("quantity", name) == Call(name)


def test_a_maker_with_open_keywords_gets_them_as_written():
    makers = {"survival": lambda t, **conditions: (t, {k: v.text for k, v in conditions.items()})}
    for text, expected in [
        ("survival(5, T=300, group=A)", (5, {"T": "300", "group": "A"})),
        ("survival(T=5, Lot=07)", (5, {"Lot": "07"})),
    ]:
        assert build("quantity", parse("quantity", text), makers) == expected
