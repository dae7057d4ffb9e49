"""log F and log S of each family, from its textbook formula in mpmath."""

import mpmath as mp


def complement(log_p):
    return mp.log(-mp.expm1(log_p)) if log_p > -1 else mp.log1p(-exp(log_p))


def exp(t):
    # mpmath would compute exp(-1e100) in full, and nothing here depends on its digits.
    return mp.exp(t) if t > -1e30 else mp.mpf(0)


def power(base_logsf, exponent):
    """log F and log S of G^exponent."""
    logcdf = exponent * complement(base_logsf)
    return logcdf, (complement(logcdf) if base_logsf > -1e4 else mp.log(exponent) + base_logsf)


def from_logsf(logsf):
    return complement(logsf), logsf


def normal(w):
    smaller = mp.log(mp.ncdf(-abs(w))) if abs(w) < 1e20 else -(w**2) / 2 - mp.log(abs(w))
    return from_logsf(smaller)[:: 1 if w > 0 else -1]


def gamma(a, y):
    """Integrate the density of log Y from log y outwards, on the scale on which it falls."""
    side, log_y = (1 if y > max(a, 1) else -1), mp.log(y)
    front = a * log_y - y - mp.loggamma(a)
    if side < 0 and a < 1000:
        return from_logsf(front + mp.log(mp.hyp1f1(1, 1 + a, y) / a))[::-1]
    if 0.01 < a < 1000 and y < 1000:
        return from_logsf(mp.log(mp.gammainc(a, y, regularized=True)))
    width = side / (abs(y - a) + mp.sqrt(y))
    with mp.workdps(35):
        area = mp.quad(
            lambda s: exp(a * s * width - y * mp.expm1(s * width)),
            [0, 2, 8, 30, 120],
            method="gauss-legendre",
        )
    return from_logsf(front + mp.log(area * abs(width)))[::side]


def nh(x, alpha, lam):
    return -mp.expm1(alpha * mp.log1p(lam * x))


def generalized_gamma(x, mu, sigma, q):
    w = (mp.log(x) - mu) / sigma
    return gamma(q**-2, mp.exp(q * w) / q**2)[:: 1 if q > 0 else -1] if q else normal(w)


def inverse_gaussian(x, mu, lam):
    w, v = (mp.sqrt(lam / x) * (x / mu + sign) for sign in (-1, 1))
    first, second = normal(w), 2 * lam / mu + normal(v)[1]
    if w < 0 and first[0] < -2:
        return from_logsf(first[0] + mp.log1p(exp(second - first[0])))[::-1]
    return from_logsf(first[1] + complement(second - first[1]))


def beta(x, a, b):
    if x > (a + 1) / (a + b + 2):
        return beta(1 - x, b, a)[::-1]
    front = a * mp.log(x) + b * mp.log1p(-x) - mp.log(a * mp.beta(a, b))
    return from_logsf(front + mp.log(mp.hyp2f1(a + b, 1, a + 1, x, maxterms=10**5)))[::-1]


# log F and log S
TAILS = {
    "weibull": lambda x, shape, scale: from_logsf(-((x / scale) ** shape)),
    "exponential": lambda x, rate: from_logsf(-rate * x),
    "frechet": lambda x, alpha, beta: from_logsf(-((beta / x) ** alpha))[::-1],
    "topp-leone": lambda x, alpha: power(2 * mp.log1p(-x), alpha),
    "generalized-half-logistic": lambda x, beta: from_logsf(-beta * mp.log1p(mp.expm1(x) / 2)),
    "lognormal": lambda x, mu, sigma: normal((mp.log(x) - mu) / sigma),
    "log-logistic": lambda x, b, scale: from_logsf(-mp.log1p((x / scale) ** b)),
    "gamma": lambda x, shape, scale: gamma(shape, x / scale),
    "burr-xii": lambda x, c, k, scale: from_logsf(-k * mp.log1p((x / scale) ** c)),
    "gompertz": lambda x, shape, rate: from_logsf(-rate / shape * mp.expm1(shape * x)),
    "lomax": lambda x, shape, scale: from_logsf(-shape * mp.log1p(x / scale)),
    "generalized-exponential": lambda x, shape, rate: power(-rate * x, shape),
    "exponentiated-weibull": lambda x, p, shape, scale: power(-((x / scale) ** shape), p),
    "nadarajah-haghighi": lambda x, alpha, lam: from_logsf(nh(x, alpha, lam)),
    "kumaraswamy": lambda x, a, b: power(a * mp.log(x), b)[::-1],
    "exponentiated-nadarajah-haghighi": lambda x, alpha, lam, beta: power(nh(x, alpha, lam), beta),
    "generalized-gamma": generalized_gamma,
    "birnbaum-saunders": lambda x, c, scale: normal((mp.sqrt(x / scale) - mp.sqrt(scale / x)) / c),
    "inverse-gaussian": inverse_gaussian,
    "lindley": lambda x, theta: from_logsf(mp.log1p(theta * x / (1 + theta)) - theta * x),
    "burr-x": lambda x, scale, exponent: power(-((x / scale) ** 2) / 2, exponent),
    "power-lindley": lambda x, theta, exponent: TAILS["lindley"](x**exponent, theta),
    "generalized-inverted-exponential": lambda x, rate, exponent: power(-rate / x, exponent)[::-1],
    "chen": lambda x, lam, beta: from_logsf(-lam * mp.expm1(x**beta)),
    "modified-weibull": lambda x, a, shape, lam: from_logsf(-a * x**shape * mp.exp(lam * x)),
    "rayleigh": lambda x, scale: from_logsf(-((x / scale) ** 2) / 2),
    "half-normal": lambda x, scale: from_logsf(mp.log(2) + normal(x / scale)[1]),
    "half-logistic": lambda x, scale: from_logsf(-mp.log1p(mp.expm1(x / scale) / 2)),
    "maxwell": lambda x, scale: gamma(mp.mpf(1.5), (x / scale) ** 2 / 2),
    "pareto": lambda x, shape, minimum: from_logsf(shape * min(mp.log(minimum / x), 0)),
    "beta": beta,
    "exponentiated-log-logistic": lambda x, alpha, beta, lam: from_logsf(
        -alpha * mp.log1p((x / lam) ** -beta)
    )[::-1],
}
