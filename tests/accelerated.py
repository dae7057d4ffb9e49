"""Simulated tests of several populations, and Weibull fits to them by SciPy alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from support import ROOT


def outside(name):
    path = ROOT.parent / "shared" / "outside" / "models" / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{name}.csv is other people's data, and is not distributed")
    return path


def voltages(seed=1, units=20):
    """Three voltages, an inverse power law, and a stop at time 400."""
    volts = np.repeat([20, 30, 45], units)
    life = 300 * (volts / 20.0) ** -3 * np.random.default_rng(seed).weibull(1.8, volts.size)
    return pd.DataFrame({"time": np.minimum(life, 400), "event": 1 * (life < 400), "volts": volts})


def two_causes(seed=2, units=80):
    rng = np.random.default_rng(seed)
    surge, wear = 400 * rng.weibull(0.9, units), 200 * rng.weibull(4, units)
    life = np.minimum(surge, wear)
    cause = np.where(life < 230, np.where(surge < wear, "surge", "wear"), "")
    return pd.DataFrame({"time": np.minimum(life, 230), "cause": cause})


def indicators(values):
    return pd.get_dummies(values).to_numpy(float)


def power_law(table):
    return np.column_stack([np.ones(len(table)), np.log(table.volts / 30)])


def weibull_by_hand(table, scale=None, shape=None, offset=None):
    """Maximise over log scale = ``scale`` @ b + offset(log shape), log shape = ``shape`` @ a."""
    ones = np.ones((len(table), 1))
    scale, shape = ones if scale is None else scale, ones if shape is None else shape
    log_time, failed = np.log(table.time.to_numpy()), table.event.to_numpy()

    def fall(point):
        log_shape = shape @ point[scale.shape[1] :]
        place = scale @ point[: scale.shape[1]] + (offset(log_shape) if offset else 0)
        score = np.exp(log_shape) * (log_time - place)
        return -(failed * (log_shape + score - log_time) - np.exp(score)).sum()

    rough = np.linalg.lstsq(scale, log_time - (offset(0.0) if offset else 0))[0]
    found = optimize.minimize(fall, np.append(rough, np.zeros(shape.shape[1])), tol=1e-9)
    return -found.fun, found.x
