"""Which of an analysis's results the findings and the figures rest on."""

from censura.analysis_record import AnalysisRecord
from censura.inference.bayes.reference_method import reference_method
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.data.sample import Sample

METHOD_NAMES = {
    "mcmc": "MCMC",
    "mle": "maximum likelihood",
    "em": "the EM algorithm",
    "amle": "approximate maximum likelihood",
    "lse": "least squares",
    "mps": "the product of spacings",
    "bias-corrected": "bias-corrected maximum likelihood",
    "nuts": "NUTS",
    "metropolis": "Metropolis-within-Gibbs",
    "importance": "importance sampling",
    "lindley": "Lindley's approximation",
    "tierney-kadane": "the Tierney-Kadane approximation",
}


def method_name(method: str) -> str:
    """Return a method's name for use within a sentence."""
    return METHOD_NAMES.get(method, method)


def sample_of(source: Fit | Posterior) -> Sample | None:
    """Return a result's sample. A PyMC model has one only if it observes a single law."""
    chart = getattr(source.family, "chart", None)
    return source.sample if chart is None else chart.sample


def leading_fit(analysis: AnalysisRecord) -> Fit | None:
    """Return the maximum-likelihood fit, or else the first that exists."""
    fits = analysis.fits
    return fits.get("mle") or fits.get("em") or next(iter(fits.values()), None)


def leading_posterior(analysis: AnalysisRecord) -> Posterior | None:
    """Return the soundest posterior that has draws. An approximation gives no intervals."""
    whole = set(analysis.intervals["method"])
    found = [
        p for p in analysis.posteriors.values() if p.method in whole and p.status != "undefined"
    ]
    exact = reference_method(analysis.family)
    return min(found, key=lambda p: (p.status != "ok", p.method != exact), default=None)


def leading(analysis: AnalysisRecord) -> Fit | Posterior | None:
    """Return the posterior, unless there is none or only the fit is sound."""
    found = [leading_posterior(analysis), leading_fit(analysis)]
    return min(filter(None, found), key=lambda source: source.status != "ok", default=None)
