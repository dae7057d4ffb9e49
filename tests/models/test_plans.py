"""Each plan against a plain simulation of the test, one unit at a time."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import censura as cs

LIFE = cs.family("weibull").at(shape=1.5, scale=2)
REMOVED = [2, 0, 1, 0, 4]
SCHEME = "(2,0,1,0,4)"


def lifetimes(rng, n):
    return list(2 * rng.weibull(1.5, n))


def withdraw(alive, count, rng):
    count = min(count, len(alive))
    for _ in range(count):
        alive.pop(rng.integers(len(alive)))
    return count


def fail(alive):
    return alive.pop(int(np.argmin(alive)))


def type_one(rng):
    alive, rows = lifetimes(rng, 12), []
    for time, due in [(0.5, 3), (1.5, 5), (2.5, 12)]:
        while alive and min(alive) <= time:
            rows.append((fail(alive), 1, 0))
        rows.append((time, 0, withdraw(alive, due, rng)))
    return rows


def hybrid_one(rng):
    alive, rows = lifetimes(rng, 12), []
    for due in REMOVED:
        if min(alive) > 1.4:
            return [*rows, (1.4, 0, len(alive))]
        rows.append((fail(alive), 1, withdraw(alive, due, rng)))
    return rows


def hybrid_two(rng):
    alive = lifetimes(rng, 12)
    rows = [(fail(alive), 1, withdraw(alive, due, rng)) for due in REMOVED[:-1]]
    if min(alive) > 1.8:
        return [*rows, (fail(alive), 1, len(alive))]
    while alive and min(alive) <= 1.8:
        rows.append((fail(alive), 1, 0))
    return [*rows, (1.8, 0, len(alive))]


def adaptive(rng):
    alive, rows = lifetimes(rng, 12), []
    for due in REMOVED[:-1]:
        time = fail(alive)
        rows.append((time, 1, withdraw(alive, due if time <= 0.6 else 0, rng)))
    return [*rows, (fail(alive), 1, len(alive))]


def first_failure(rng):
    groups = [min(lifetimes(rng, 3)) for _ in range(12)]
    return [(fail(groups), 1, 2 + 3 * withdraw(groups, due, rng)) for due in REMOVED]


def generalized_hybrid(rng):
    alive, rows = lifetimes(rng, 12), []
    for due in REMOVED:
        if len(rows) >= 3 and min(alive) > 1.2:
            return [*rows, (1.2, 0, len(alive))]
        time = fail(alive)
        if len(rows) == 2 and time > 1.2:
            return [*rows, (time, 1, len(alive))]
        rows.append((time, 1, withdraw(alive, due, rng)))
    return rows


def improved_adaptive(rng):
    alive, rows = lifetimes(rng, 12), []
    for due in REMOVED:
        if min(alive) > 1.3:
            return [*rows, (1.3, 0, len(alive))]
        time = fail(alive)
        due = len(alive) if len(rows) == 4 else due if time <= 0.6 else 0
        rows.append((time, 1, withdraw(alive, due, rng)))
    return rows


def random_removals(rng):
    alive, rows, spare = lifetimes(rng, 12), [], 7
    for _ in range(4):
        rows.append((fail(alive), 1, withdraw(alive, rng.binomial(spare, 0.3), rng)))
        spare -= rows[-1][2]
    return [*rows, (fail(alive), 1, len(alive))]


def unified_hybrid(rng, k=3, new=lifetimes):
    """Run on until every unit has left, and only then see where the rule ends the test."""
    alive = new(rng, 12)
    rows = [(fail(alive), 1, withdraw(alive, due, rng)) for due in [*REMOVED[:-1], *[0] * 5]]
    x = [0, *(row[0] for row in rows)]
    end = min(max(x[k], 1.3), max(x[5], 1.1))
    rows = [row for row in rows if row[0] <= end]
    left = 12 - sum(failed + removed for _, failed, removed in rows)
    if x[len(rows)] == end:
        return [*rows[:-1], (end, 1, rows[-1][2] + left)]
    return [*rows, (end, 0, left)]


def first_failure_hybrid(rng):
    def pairs(rng, n):
        return [min(lifetimes(rng, 2)) for _ in range(n)]

    return [(t, failed, failed + 2 * out) for t, failed, out in unified_hybrid(rng, new=pairs)]


def general_progressive(rng):
    alive = sorted(lifetimes(rng, 15))[3:]
    rows = [(fail(alive), 1, withdraw(alive, due, rng)) for due in REMOVED]
    return [(rows[0][0], 3, 0), *rows]


def beta_binomial_removals(rng):
    alive, rows, spare = lifetimes(rng, 12), [], 7
    for _ in range(4):
        due = sum(rng.random(spare) < rng.beta(0.5, 1.5))
        rows.append((fail(alive), 1, withdraw(alive, due, rng)))
        spare -= due
    return [*rows, (fail(alive), 1, len(alive))]


UNIFIED = f"unified-hybrid({SCHEME}, k=3, times=(1.1,1.3))"
GENERAL = f"general-progressive({SCHEME}, unseen=3)"
PLANS = {
    "type-i(n=12, times=(0.5,1.5,2.5), removed=(3,5))": type_one,
    f"hybrid-i({SCHEME}, time=1.4)": hybrid_one,
    f"hybrid-ii({SCHEME}, time=1.8)": hybrid_two,
    f"adaptive({SCHEME}, time=0.6)": adaptive,
    f"first-failure({SCHEME}, k=3)": first_failure,
    f"generalized-hybrid({SCHEME}, k=3, time=1.2)": generalized_hybrid,
    f"improved-adaptive({SCHEME}, times=(0.6,1.3))": improved_adaptive,
    UNIFIED: unified_hybrid,
    UNIFIED.replace("k=3", "k=0"): partial(unified_hybrid, k=0),
    UNIFIED.replace("k=3", "k=5"): partial(unified_hybrid, k=5),
    f"first-failure({UNIFIED}, k=2)": first_failure_hybrid,
}
# The failure times of these do not give their withdrawals.
LISTED_PLANS = {
    "random-removals(n=12, m=5, p=0.3)": random_removals,
    "random-removals(n=12, m=5, p=beta(0.5,1.5))": beta_binomial_removals,
}


def draw(spelling, size, seed, life=LIFE):
    clock = life.family.functions.clock(life.point)
    return cs.plan(spelling).draw(clock, size, np.random.default_rng(seed))


def summary(time, failed, removed):
    """The failures, duration, times on test, first three failures, and withdrawals at the end."""
    firsts = np.append(time[failed > 0], [99, 99, 99])[:3]
    end = time[failed + removed > 0].max()
    return [failed.sum(), end, time @ failed, time @ removed, *firsts, removed[time == end].sum()]


@pytest.mark.parametrize(
    ("spelling", "run"), (PLANS | LISTED_PLANS | {GENERAL: general_progressive}).items()
)
def test_the_simulator_agrees_with_a_unit_by_unit_test(spelling, run):
    rng, batch = np.random.default_rng(1), draw(spelling, 4000, 2)
    plain = np.array([summary(*np.array(run(rng)).T) for _ in range(4000)])
    own = np.array([summary(*r) for r in zip(batch.time, batch.failed, batch.removed, strict=True)])
    assert stats.ks_2samp(plain.round(9), own.round(9), method="asymp").pvalue.min() > 1e-3
    assert (np.diff(batch.time) >= 0).all()
    assert (batch.at_risk[:, 0] == cs.plan(spelling).n).all()


def test_inspections_agree_with_a_unit_by_unit_test():
    def inspected(rows):
        time, failed, removed = np.array(rows).T
        stage = np.searchsorted([0.5, 1.5, 2.5], time)
        return [*np.bincount(stage, failed, 3), *np.bincount(stage, removed, 3)]

    rng = np.random.default_rng(1)
    batch = draw("type-i-interval(n=12, times=(0.5,1.5,2.5), removed=(3,5))", 4000, 2)
    plain = np.array([inspected(type_one(rng)) for _ in range(4000)])
    assert (batch.lower.tolist(), batch.time[0].tolist()) == (
        [[0, 0.5, 1.5]] * 4000,
        [0.5, 1.5, 2.5],
    )
    own = np.hstack([batch.failed, batch.removed])
    assert stats.ks_2samp(plain, own, method="asymp").pvalue.min() > 1e-3


def two_groups(rng, jointly):
    """Return the rows of group A, whose life is LIFE, and of B, whose life is half as long."""
    a, b = [(x, 0) for x in lifetimes(rng, 5)], [(x / 2, 1) for x in lifetimes(rng, 7)]
    rows = [], []
    for alive, scheme in [(a + b, REMOVED)] if jointly else [(a, [1, 2]), (b, [3, 0, 1])]:
        for due in scheme:
            time, group = alive.pop(alive.index(min(alive)))
            rows[group].append((time, 1, 0))
            for _ in range(due):
                rows[alive.pop(rng.integers(len(alive)))[1]].append((time, 0, 1))
    return rows


@pytest.mark.parametrize(
    "spelling", [f"joint({SCHEME}, A=5, B=7)", "by(group, A=(1,2), B=(3,0,1))"]
)
def test_plans_of_two_groups_agree_with_a_unit_by_unit_test(spelling):
    rng, plan = np.random.default_rng(1), cs.plan(spelling)
    model = cs.model("groups(weibull, shared=shape)").for_sample(LIFE.simulate(plan, seed=1))
    assert model.names == ("shape", "A.scale", "B.scale")
    batch = model.simulate(np.log([1.5, 2, 1]), plan, 4000, np.random.default_rng(2))
    tests = [two_groups(rng, spelling.startswith("joint")) for _ in range(4000)]
    for place, group in enumerate("AB"):
        plain = np.array([summary(*np.array(rows[place]).T) for rows in tests])
        inside = batch.covariate("group") == group
        rows = zip(batch.time, batch.failed * inside, batch.removed * inside, strict=True)
        own = np.array([summary(*row) for row in rows])
        assert stats.ks_2samp(plain.round(9), own.round(9), method="asymp").pvalue.min() > 1e-3


def two_lines(rng, balanced, k):
    """Return the rows of lines A and B, in groups of k, as in `two_groups`."""
    sizes, rows = (12, 12) if balanced else (5, 7), ([], [])
    alive = [(min(lifetimes(rng, k)) / (1 + g), g) for g in (0, 1) for _ in range(sizes[g])]
    for due in REMOVED:
        time, line = alive.pop(alive.index(min(alive)))
        rows[line].append((time, 1, k - 1))
        for source in [line] * due + [1 - line] * (due + 1) if balanced else [None] * due:
            able = [i for i, (_, g) in enumerate(alive) if source in (g, None)]
            rows[alive.pop(able[rng.integers(len(able))])[1]].append((time, 0, k))
    return rows


LINES = {
    f"balanced-joint({SCHEME})": (True, 1),
    f"first-failure(balanced-joint({SCHEME}), k=2)": (True, 2),
    f"first-failure(joint({SCHEME}, A=5, B=7), k=2)": (False, 2),
}


@pytest.mark.parametrize("spelling", LINES)
def test_plans_of_two_lines_agree_with_a_unit_by_unit_test(spelling):
    rng, plan = np.random.default_rng(1), cs.plan(spelling)
    model = cs.model("groups(weibull, shared=shape)").for_sample(LIFE.simulate(plan, seed=1))
    batch = model.simulate(np.log([1.5, 2, 1]), plan, 1500, np.random.default_rng(2))
    tests = [two_lines(rng, *LINES[spelling]) for _ in range(1500)]
    for place, group in enumerate("AB"):
        plain = np.array([summary(*np.array(rows[place]).T) for rows in tests])
        inside = batch.covariate("group") == group
        rows = zip(batch.time, batch.failed * inside, batch.removed * inside, strict=True)
        own = np.array([summary(*row) for row in rows])
        assert stats.ks_2samp(plain.round(9), own.round(9), method="asymp").pvalue.min() > 1e-3


COMBINED = [
    *LINES,
    *LISTED_PLANS,
    GENERAL,
    f"late-entry({GENERAL}, age=0.5)",
    f"late-entry(first-failure({UNIFIED}, k=2), age=0.5)",
    f"first-failure(late-entry({UNIFIED}, age=0.5), k=2)",
    "first-failure(random-removals(n=12, m=5, p=beta(1,2)), k=3)",
    "first-failure(type-i(n=12, times=(0.5,1), removed=(3)), k=3)",
    f"first-failure(first-failure({SCHEME}, k=2), k=3)",
]


@pytest.mark.parametrize("spelling", COMBINED)
def test_a_plan_accepts_its_own_tests_and_no_smaller_one(spelling):
    plan = cs.plan(spelling)
    assert str(plan) == spelling
    for seed in range(5):
        test = LIFE.simulate(plan, seed)
        checked = plan.sample(bare := test.with_records(test.records, None))
        assert (checked, checked.plan, checked.n) == (test, plan, plan.n)
        short = test.removed - (np.arange(test.time.size) == test.removed.argmax())
        with pytest.raises(cs.InputError):
            plan.sample(bare.with_records(bare.records._replace(removed=short), None))


def test_unseen_failures_lie_before_the_first_that_is_seen():
    plan = cs.plan("general-progressive((1,0,2), unseen=2)")
    sample, law = plan.sample([3, 1.5, 2]), stats.expon(scale=1 / np.linspace(0.1, 0.5, 4001))
    loglik = 2 * law.logcdf(1.5) + law.logsf(1.5) + 2 * law.logsf(3)
    loglik += sum(map(law.logpdf, (1.5, 2, 3)))
    assert (sample.n, sample.m) == (8, 5)
    assert cs.fit(sample, "exponential").loglik == pytest.approx(loglik.max())
    assert plan.sample(cs.Sample([1.5, 2, 3], "1,0,2")) == sample
    with pytest.raises(cs.InputError, match="every failure but 3"):
        cs.plan("general-progressive((1,0,2), unseen=3)").sample(sample)


def test_balanced_withdrawals_follow_from_the_failures():
    plan = cs.plan("balanced-joint((1,0,2))")
    sample = plan.sample(cs.Sample([3, 1, 2], covariates={"group": ["A", "A", "B"]}))
    removed = sample.to_frame().groupby(["group", "time"]).removed.sum()
    assert removed.tolist() == [1, 1, 2, 2, 0, 3]
    assert plan.sample(cs.Sample([1, 2, 3], covariates={"group": ["B"] * 3})).n == 12
    with pytest.raises(cs.InputError, match="must be A or B"):
        plan.sample(cs.Sample([1, 2, 3], covariates={"group": ["A", "B", "C"]}))


@pytest.mark.parametrize(
    ("spelling", "totals"),
    [
        (f"hybrid-i({SCHEME}, time=1.4)", [62.00444426929, 158.2316982971]),
        (f"hybrid-ii({SCHEME}, time=1.8)", [120.9482092273, 143.8986209791]),
        (f"generalized-hybrid({SCHEME}, k=3, time=1.2)", [57.72945603595, 157.7348951278]),
        (f"adaptive({SCHEME}, time=0.6)", [87.30462284022, 153.8994184744]),
        (f"improved-adaptive({SCHEME}, times=(0.6,1.3))", [60.66053670213, 160.2772139953]),
        (f"first-failure(scheme={SCHEME}, k=3)", [43.68198360024, 301.5738799238]),
        ("random-removals(n=12, m=5, p=0.3)", [100.4344196927, 119.3819449054]),
        (f"joint({SCHEME}, A=5, B=7)", [85.74432823082, 139.6005634477]),
    ],
)
def test_the_released_plans_keep_their_streams(spelling, totals):
    tests = [LIFE.simulate(spelling, seed) for seed in range(20)]
    found = [sum(t.time @ t.failed for t in tests), sum(t.time @ t.removed for t in tests)]
    assert found == pytest.approx(totals, rel=1e-11)


def test_a_test_that_would_wait_for_ever_is_ended():
    life = cs.family("limited(weibull)").at(shape=1.5, scale=2, susceptible=0.4)
    batch = life.family.simulate(life.point, cs.plan("(0*4,7)"), 4000, np.random.default_rng(1))
    expected = np.append(stats.binom.pmf(range(5), 12, 0.4), stats.binom.sf(4, 12, 0.4))
    assert stats.chisquare(np.bincount(batch.m), 4000 * expected).pvalue > 1e-3
    assert (batch.at_risk[:, 0] == 12).all()
    assert batch.time.max() == pytest.approx(LIFE.ppf(1 - 1e-6))
    sample = life.simulate("(0*12)", seed=1)
    assert (sample.n, sample.m < 12, sample.plan) == (12, True, None)


@pytest.mark.parametrize("spelling", PLANS)
def test_failure_times_give_back_the_whole_test(spelling):
    rng, plan = np.random.default_rng(3), cs.plan(spelling)
    for _ in range(150):
        rows = np.array([row for row in PLANS[spelling](rng) if row[1] + row[2]])
        whole = cs.Sample.from_rows(*rows.T, plan)
        rebuilt = plan.sample(rng.permutation(whole.time[whole.failed]))
        assert (rebuilt, rebuilt.plan, plan.sample(whole)) == (whole, plan, whole)


@pytest.mark.parametrize(
    "spelling",
    [
        f"hybrid-i({SCHEME}, time=inf)",
        f"hybrid-ii({SCHEME}, time=0)",
        f"adaptive({SCHEME}, time=inf)",
        f"first-failure({SCHEME}, k=1)",
        f"unified-hybrid({SCHEME}, k=0, times=(0,inf))",
        f"general-progressive({SCHEME}, unseen=0)",
    ],
)
def test_a_plan_reduces_to_its_scheme(spelling):
    assert all(LIFE.simulate(spelling, seed) == LIFE.simulate(SCHEME, seed) for seed in range(20))


@pytest.mark.parametrize(
    ("spelling", "scheme"),
    [
        ("type-i(n=6, times=inf)", "(0*6)"),
        (f"hybrid-ii({SCHEME}, time=inf)", "(2,0,1,0*6)"),
        (f"adaptive({SCHEME}, time=0)", "(0*4,7)"),
    ],
)
def test_the_other_limits_are_schemes_too(spelling, scheme):
    own, plain = draw(spelling, 3000, 1), draw(scheme, 3000, 2)
    assert np.array_equal(own.removed, plain.removed)
    assert stats.ks_2samp(own.time, plain.time).pvalue.min() > 1e-3


@pytest.mark.parametrize("spelling", PLANS)
def test_each_test_may_have_its_own_parameters_and_a_bounded_support(spelling):
    family = cs.family("topp-leone")
    z = np.log([[0.1], [30.0]] * 50)
    batch = cs.plan(spelling).draw(family.functions.clock(z), 100, np.random.default_rng(0))
    assert ((batch.time > 0) & (batch.time < 1)).all()
    assert batch.time[::2, 0].max() < batch.time[1::2, 0].min()


@pytest.mark.parametrize(
    "spelling", [*PLANS, "Hybrid-2(scheme=(2,0∗7)*5, time=∞)", "type-1(5, .1)"]
)
def test_a_spelling_reads_back(spelling):
    plan = cs.plan(spelling)
    assert cs.plan(str(plan)) == plan
    assert LIFE.simulate(str(plan), 1) == LIFE.simulate(plan, 1)


def test_a_plan_takes_python_values():
    plan = cs.plan("type-i", n=12, times=np.array([0.5, 1.5, 2.5]), removed=[3, 5])
    assert str(plan) == next(iter(PLANS))


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("hybird-i((1,1), time=2)", "Did you mean 'hybrid-i'"),
        ("hybrid-i((1,1))", "missing a required argument: 'time'"),
        ("hybrid-i(1,1,1, time=2)", "written as in hybrid-i"),
        ("hybrid-i((1,1), time=0)", "ends the test at once"),
        ("adaptive((1,1), time=-1)", "time in adaptive is -1"),
        ("adaptive((1,1), time=nan)", "time in adaptive is nan"),
        ("adaptive((1,1), time=soon)", "time is 'soon'"),
        ("adaptive((1,1), time=1", "cannot read plan"),
        ("first-failure((1,1), k=1.5)", "k in first-failure is 1.5"),
        ("unified-hybrid((1,1), k=1, times=(2,1))", "two rising times"),
        ("unified-hybrid((1,1), k=3, times=(1,2))", "k in unified-hybrid is 3"),
        ("general-progressive((1,1), unseen=-1)", "unseen in general-progressive is -1"),
        ("random-removals(n=5, m=2, p=beta(0,1))", "must be positive"),
        (f"first-failure({GENERAL}, k=2)", "needs the time at which each group fails"),
        ("first-failure(type-i-interval(n=5, times=1), k=2)", "kumaraswamy-g"),
        (f"late-entry(first-failure({UNIFIED}, k=2), age=1.2)", "has a time of 1.1"),
        ("type-i(n=5, times=(2,1), removed=1)", "times in row 2 is 1"),
        ("type-i(n=5, times=(1,2), removed=(1,1))", "it needs 1"),
        ("type-i(n=5, times=(1,2), removed=6)", "at most 5"),
    ],
)
def test_a_bad_plan_is_refused(spelling, message):
    with pytest.raises(cs.InputError, match=message):
        cs.plan(spelling)


@pytest.mark.parametrize(
    ("spelling", "observed", "message"),
    [
        ("hybrid-i((1,1), time=2)", [1, 3], "after the test's end"),
        ("hybrid-i((1,1), time=2)", [1, 1, 1], "at most 2"),
        ("hybrid-ii((1,1), time=2)", [1, 1.5, 3], "already ended"),
        ("adaptive((1,1), time=2)", [1], "exactly 2"),
        ("type-i(n=3, times=(1,2), removed=2)", [1.1, 1.2], "only 1 are on test"),
        ("hybrid-i((1,1), time=2)", cs.Sample([1, 1.5], [2, 0]), "2 withdrawn at time 1"),
    ],
)
def test_data_that_the_plan_cannot_give_are_refused(spelling, observed, message):
    with pytest.raises(cs.InputError, match=message):
        cs.plan(spelling).sample(observed)


def test_first_failure_data_may_count_groups():
    sample = cs.plan("first-failure((2,0,1), k=3)").sample(cs.Sample([1, 2, 4], "2,0,1"))
    assert sample.removed.tolist() == [8, 2, 5]
    # The first of three exponential lifetimes has three times the rate.
    assert cs.fit(sample, "exponential").params["rate"] == pytest.approx(3 / 13 / 3)


def test_a_test_without_a_failure_is_a_sample_without_an_estimate():
    sample = LIFE.simulate("type-i(n=4, times=1e-9)", seed=1)
    assert (sample.n, sample.m, sample.scheme) == (4, 0, None)
    with pytest.raises(cs.NoEstimateError, match="no unit failed"):
        cs.fit(sample, "weibull")
    with pytest.raises(cs.NoEstimateError, match="no unit failed"):
        cs.plots.total_time_on_test(sample)
