"""The graph compiler against PyTensor's own evaluation and derivatives, on generated graphs."""

import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode

from censura.models.compiler.derivatives import Differentiated
from censura.models.compiler.fallback import NotElementwiseError
from censura.models.compiler.kernel import Kernel
from censura.models.compiler.program import Program
from censura.models.parameter import POSITIVE, REAL, Domain

# No rewrites and no compiler, so the reference is the graph as written.
AS_WRITTEN = Mode(linker="py", optimizer=None)

# Each step is defined for all real arguments and keeps them moderate, so that any chain is too.
STEPS = {
    "add": lambda a, b: pt.add(a, b, 0.25),
    "subtract": lambda a, b: a - b,
    "subtract from a constant": lambda a, b: 2 - a,
    "multiply": lambda a, b: pt.mul(a, pt.tanh(b), 0.75),
    "a repeated factor": lambda a, b: pt.mul(a, a, pt.sigmoid(b)) / (1 + a * a),
    "neutral elements": lambda a, b: 1 * a + 0 + pt.ones_like(b) * pt.neg(pt.neg(b)),
    "reciprocal": lambda a, b: pt.reciprocal(1 + pt.sqr(a)),
    "power": lambda a, b: (1.5 + pt.sin(a)) ** pt.cos(b),
    "whole power": lambda a, b: pt.tanh(a) ** 3,
    "root": lambda a, b: pt.sqrt(1 + pt.sqr(a)),
    "exp": lambda a, b: pt.exp(-pt.abs(-a)) + pt.expm1(pt.sin(b)),
    "log": lambda a, b: pt.log(2 + pt.sin(a)) - pt.log1p(pt.sqr(b)),
    "softplus": lambda a, b: pt.softplus(a) + 0.5 * pt.softplus(-a),
    "log1mexp": lambda a, b: pt.log1mexp(-0.1 - pt.softplus(a)),
    "gammaln": lambda a, b: pt.gammaln(2 + pt.sin(a)) + pt.psi(2 + pt.cos(b)),
    "erf": lambda a, b: pt.erf(a) * pt.erfc(b),
    "switch": lambda a, b: pt.switch(a > 0.3, pt.sin(b), a * 0.5),
    "switch with equal branches": lambda a, b: pt.switch(a > 0.3, b, b),
    "count": lambda a, b: (pt.gt(a, 0.1) * 1.0 + pt.lt(b, 0.7)) * a,
    "extremes": lambda a, b: pt.maximum(a, 0.3 - b) - pt.minimum(b, 0.4),
    "clip": lambda a, b: pt.clip(a, -0.6, 0.9),
}


def generated(seed, leaves, length):
    """Chain random steps, which share earlier results. The seeds take turns at the first step."""
    rng, steps = np.random.default_rng(seed), list(STEPS.values())
    terms = [*leaves, leaves[0] * leaves[-1] + leaves[1]]
    for index in [seed % len(steps), *rng.integers(len(steps), size=length - 1)]:
        terms.append(steps[index](terms[-1], terms[rng.integers(len(terms) - 1)]))
    return terms[-1] + terms[len(leaves) + 1] * pt.sin(sum(leaves))


def by_pytensor(inputs, formula, size, points):
    """Return the value, the gradient and the Hessian's lower triangle, as (output, point)."""
    coordinates = inputs[-size:]
    options = {"disconnected_inputs": "ignore"}
    slopes = pt.grad(formula, coordinates, **options)
    bends = [b for i, s in enumerate(slopes) for b in pt.grad(s, coordinates[: i + 1], **options)]
    function = pytensor.function(
        inputs, [formula, *slopes, *bends], mode=AS_WRITTEN, on_unused_input="ignore"
    )
    return np.array([function(*point) for point in points]).T


def assert_close(outputs, expected):
    found = [np.broadcast_to(output, expected.shape[1:]) for output in outputs]
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11, equal_nan=False)


@pytest.mark.parametrize("seed", range(len(STEPS)))
def test_values_and_derivatives_of_generated_graphs(seed):
    inputs = list(pt.dscalars("x", "a", "b"))
    formula = generated(seed, inputs, length=6)
    points = np.random.default_rng(seed).normal(size=(6, 3))
    expected = by_pytensor(inputs, formula, 2, points)
    assert_close(Program(inputs, [formula])(*points.T), expected[:1])
    assert_close(Differentiated(inputs, formula, 2, order=1)(*points.T), expected[:3])
    program = Differentiated(inputs, formula, 2, order=2)
    assert_close(program(*points.T), expected)
    # At a single point every switch has one branch alone, and the other is not computed.
    of_data, rest = program.in_stages(1)
    with np.errstate(all="ignore"):
        for (x, *z), column in zip(points, expected.T, strict=True):
            assert_close(rest(*of_data(x), *z), column)


@pytest.mark.parametrize("seed", range(3))
def test_a_kernel_differentiates_in_working_coordinates_and_broadcasts(seed):
    def formula(x, positive, real, bounded, negative):
        return generated(seed, [x, pt.log(positive), real, bounded, negative], length=2) * positive

    kernel = Kernel(formula, [POSITIVE, REAL, Domain(1, 3), Domain(-np.inf, 0)])
    x, *z = inputs = list(pt.dscalars("x", "z0", "z1", "z2", "z3"))
    written = formula(x, pt.exp(z[0]), z[1], 1 + 2 / (1 + pt.exp(-z[2])), -pt.exp(-z[3]))
    rng = np.random.default_rng(seed)
    times, places = rng.normal(size=3), rng.normal(size=(2, 4))
    points = [(time, *place) for place in places for time in times]
    expected = by_pytensor(inputs, written, 4, points).reshape(-1, 2, 3)

    jet = kernel.jet(times, places[:, None])
    triangle = [jet.hessian[..., i, j] for i in range(4) for j in range(i + 1)]
    assert_close([jet.value, *np.moveaxis(jet.gradient, -1, 0), *triangle], expected)
    assert_close([kernel(times, places[:, None])], expected[:1])
    np.testing.assert_array_equal(jet.hessian, jet.hessian.mT)


def test_differences_stand_in_where_there_is_no_elementwise_derivative():
    # With a whole shape the incomplete beta has a closed form, which PyTensor can differentiate.
    def formula(x, shape, rate):
        return pt.log(pt.betainc(1.0, shape, pt.exp(-rate * x)))

    x, z = pt.dscalars("x", "z")
    times, point = np.array([0.2, 1.0, 6.0]), np.log([2.0, 0.7])
    closed = pt.log(2 - pt.exp(-pt.exp(z) * x)) - pt.exp(z) * x
    expected = by_pytensor([x, z], closed, 1, [(time, point[1]) for time in times])
    jet = Kernel(formula, [POSITIVE, POSITIVE]).jet(times, point)
    found = [jet.value, jet.gradient[:, 1], jet.hessian[:, 1, 1]]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize(
    ("shape", "y"), [(1e-3, 1e-9), (0.5, 1e-12), (0.5, 0.3), (3, 60), (150, 90), (2e3, 2.1e3)]
)
def test_the_incomplete_gamma_has_derivatives_in_its_shape(shape, y, upper):
    def log_tail(log_shape, log_y):
        ends = (mpmath.exp(log_y), mpmath.inf) if upper else (0, mpmath.exp(log_y))
        return mpmath.log(mpmath.gammainc(mpmath.exp(log_shape), *ends, regularized=True))

    z, point = pt.dscalars("a", "y"), np.log([shape, y])
    tail = (pt.gammaincc if upper else pt.gammainc)(*map(pt.exp, z))
    orders = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)
    with mpmath.workdps(50):
        expected = [float(mpmath.diff(log_tail, point.tolist(), order)) for order in orders]
    found = Differentiated(z, pt.log(tail), 2, order=2)(*point)
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-15)


def test_the_branch_that_is_not_taken_leaves_no_nan():
    z = pt.dscalar("z")
    program = Differentiated([z], pt.switch(z > 0, pt.sqrt(z), z * z), 1, order=2)
    assert_close(program(np.array([-3.0, 4.0])), np.array([[9, 2], [-6, 1 / 4], [2, -1 / 32]]))


def test_casts():
    z, points = pt.dscalar("z"), np.array([-2.7, 0.0, 0.4, 3.9])
    whole, truth = Program([z], [z.astype("int64"), z.astype("bool") * 1.0])(points)
    assert (whole.tolist(), truth.tolist()) == ([-2, 0, 0, 3], [1, 0, 1, 1])
    assert Differentiated([z], z * z.astype("int64"), 1, order=1)(points)[1].tolist() == [
        -2,
        0,
        0,
        3,
    ]


def test_one_minus_a_share_keeps_its_digits():
    kernel = Kernel(lambda p: pt.log(1 - p) + pt.log1p(-p), [Domain(0, 1)], data_count=0)
    value, gradient, _ = kernel.jet(np.array([200.0]))
    assert (value, gradient[0]) == pytest.approx((-400, -2))


def test_a_graph_that_is_not_elementwise_is_refused():
    x, stranger = pt.dscalars("x", "stranger")
    for formula in (pt.stack([x, x]), (x * pt.dvector()).sum(), x + stranger):
        with pytest.raises(NotElementwiseError):
            Program([x], [formula])
