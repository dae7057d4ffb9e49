"""Plots of families, samples, fits, posteriors, studies and designs.

Each function takes ``ax=None``, draws on Matplotlib axes and returns them. Where it has a panel
for each of several quantities, ``ax`` and the result are arrays of axes.
"""

from censura.models.public_calls import public_call
from censura.plots.designs import precision_duration
from censura.plots.lifetimes.causes import incidence
from censura.plots.lifetimes.cox_snell import residuals
from censura.plots.lifetimes.curves import hazard, predictive, survival
from censura.plots.lifetimes.forecasts import forecast
from censura.plots.lifetimes.paper import probability
from censura.plots.lifetimes.priors import prior
from censura.plots.lifetimes.samples import timeline, total_time_on_test
from censura.plots.lifetimes.shapes import shapes
from censura.plots.lifetimes.stress import life_stress
from censura.plots.parameters.chains import pair, psrf, rank, trace
from censura.plots.parameters.estimates import loss_curve, prior_posterior
from censura.plots.parameters.likelihood import contours, profile
from censura.plots.parameters.power_scaling import sensitivity
from censura.plots.parameters.random_effects import random_effects
from censura.plots.studies import study_coverage, study_heatmap, study_mse
from censura.samples import taking_any_data

__all__ = [
    "contours",
    "forecast",
    "hazard",
    "incidence",
    "life_stress",
    "loss_curve",
    "pair",
    "precision_duration",
    "predictive",
    "prior",
    "prior_posterior",
    "probability",
    "profile",
    "psrf",
    "random_effects",
    "rank",
    "residuals",
    "sensitivity",
    "shapes",
    "study_coverage",
    "study_heatmap",
    "study_mse",
    "survival",
    "timeline",
    "total_time_on_test",
    "trace",
]
_OF_DATA = ("prior", "survival", "timeline", "total_time_on_test")
globals().update({name: taking_any_data(globals()[name], plot=True) for name in _OF_DATA})
globals().update({name: public_call(globals()[name]) for name in __all__})
