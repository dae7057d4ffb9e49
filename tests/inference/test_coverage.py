"""The coverage of 95% profile and credible intervals, for censored data and composed models."""

import pytest

import censura as cs

WEIBULL, PARAMETERS = {"shape": 1.5, "scale": 1000}, ["shape", "scale", "b10"]
TWENTY = "(0*14,5)"
# The model, the truth, the plan, the quantities, the Bayes method and the replications.
CASES = {
    "inspected": (
        "weibull",
        WEIBULL,
        "type-i-interval(n=60, times=(250,500,750,1000,1500), removed=(2,2,2,2))",
        PARAMETERS,
        "quadrature",
        2000,
    ),
    "truncated": (
        "weibull",
        WEIBULL,
        "by(cohort, a=late-entry(type-i(n=20, times=(1500)), age=100), "
        "b=late-entry(type-i(n=20, times=(1700)), age=300), "
        "c=late-entry(type-i(n=20, times=(2000)), age=600))",
        PARAMETERS,
        "quadrature",
        2000,
    ),
    "use level": (
        "weibull(scale ~ arrhenius(temp))",
        {"shape": 2, "scale[Intercept]": -13, "scale[arrhenius(temp)]": 0.8},
        f"by(temp, 170={TWENTY}, 190={TWENTY}, 220={TWENTY})",
        ["b10(temp=130)"],
        "importance",
        2000,
    ),
    "exceeds": (
        "groups(weibull)",
        {"A.shape": 3, "A.scale": 1.5, "B.shape": 2, "B.scale": 1},
        "by(group, A=(0*24,5), B=(0*24,5))",
        ["exceeds(A, B)"],
        "importance",
        1000,
    ),
    "incidence": (
        "competing(weibull)",
        {"surge.shape": 1.2, "surge.scale": 1.5, "wear.shape": 3, "wear.scale": 1.2},
        "(0*49,10)",
        ["incidence(1, cause=wear)"],
        "importance",
        1000,
    ),
}
# Where early failures are seen poorly, b10's posterior is skewed and its HPD interval leans towards
# 0. The manual warns of this and gives these coverages, so they are held to the same ±0.02.
HPD_OF_B10 = {"inspected": 0.929, "truncated": 0.908}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_93_to_97_percent(case):
    model, truth, plan, quantities, method, replications = CASES[case]
    table = cs.study(
        model,
        truth,
        [plan],
        methods=["mle", method],
        losses="absolute",
        quantities=quantities,
        intervals=["profile", "hpd", "equal-tail"],
        replications=replications,
        seed=1,
        jobs=1,
    ).intervals
    shown = ["quantity", "method", "coverage", "coverage_se", "failed", "unreliable"]
    print(case, table[shown].to_string(), sep="\n")
    skewed = (table["quantity"] == "b10") & (table["method"] == "hpd")
    assert table["coverage"][~skewed].between(0.93, 0.97).all()
    assert (table["failed"] < replications / 100).all()
    if skewed.any():
        b10 = table[table["quantity"] == "b10"].set_index("method")
        assert b10.loc["hpd", "coverage"] == pytest.approx(HPD_OF_B10[case], abs=0.02)
        figures = ["lower", "upper", "length"]
        assert (b10.loc["hpd", figures] < b10.loc["equal-tail", figures]).all()
