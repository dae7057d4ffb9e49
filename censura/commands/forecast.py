"""The part of ``censura predict`` that forecasts a number of failures."""

from typing import TYPE_CHECKING, Annotated, Any

from censura.commands.options import load_prior, option
from censura.commands.output import about, print_json
from censura.models.errors import InputError, NoEstimateError
from censura.models.progress import working

if TYPE_CHECKING:
    from censura.models.data.sample import Sample
    from censura.models.likelihood.model import Model

HorizonOption = Annotated[
    list[float] | None,
    option("TIME", "Forecast how many survivors fail within this much more time. Repeatable."),
]
FleetOption = Annotated[
    str | None,
    option("FILE", "Forecast for these units instead: columns age, count and any covariates."),
]


def print_forecast(
    sample: "Sample",
    model: "Model",
    prior: list[str] | None,
    method: str,
    horizons: list[float],
    fleet: str | None,
    level: float,
    seed: int,
    json: bool,
) -> None:
    """Forecast by ``mle`` or by a Bayes method, and print the table."""
    from dataclasses import replace

    import censura as cs
    from censura.inference.display import as_text
    from censura.inference.doubts import provenance
    from censura.inference.results.forecast import checked_horizons
    from censura.reading.fleet import read_fleet

    checked_horizons(horizons)
    units = None if fleet is None else read_fleet(fleet)
    head: dict[str, Any] = {"family": model.name, **about(sample), "method": method, "seed": seed}
    text = f"{sample}.", *provenance(sample)
    with working("Forecasting"):
        if method == "mle":
            if prior:
                raise InputError("--prior needs a Bayes method, and --method is mle")
            forecast = cs.fit(sample, model).forecast(horizons, units, seed=seed)
        else:
            posterior = cs.posterior(sample, model, load_prior(prior, model), method, seed)
            forecast, text = posterior.forecast(horizons, units), posterior.heading()
            head["prior"] = {name: str(marginal) for name, marginal in posterior.prior.items()}
        if forecast.status == "undefined":
            raise NoEstimateError(f"there is no forecast, since {forecast.note}")
        table: Any = forecast.summary(level)
    if json:
        print_json(head | {"level": level, "units": forecast.units, "forecasts": table})
        return
    (section,) = table._layout(table)
    shown = as_text([replace(section, text=(*text, *section.text))])
    print(shown + f"\n\nSeed {seed}." * (method != "quadrature"))
