"""Headlines, charts and methods."""

from ipm.models.capture_recapture.config import CjsConfig
from ipm.models.capture_recapture.results import rate_dims
from ipm.models.charts import Chart, Panel, Points
from ipm.models.results import Fit, Headline
from ipm.models.shared.summaries import in_words, summarise


def headlines(config: CjsConfig, fit: Fit) -> list[Headline]:
    headlines = []
    for name, dims in rate_dims(config).items():
        draws = fit.flat(name).mean(axis=1) if dims else fit.flat(name)
        headlines.append(Headline(name.capitalize() + ", mean of years" * bool(dims), in_words(draws, ".3f")))
    return headlines


def charts(config: CjsConfig, fit: Fit) -> list[Chart]:
    panels = []
    for name, dims in rate_dims(config).items():
        summary = summarise(fit.flat(name).reshape(len(fit.flat(name)), -1))
        x = fit.posterior[dims[0]].values if dims else ["All years"]
        points = Points(x, summary["median"], summary["lower"], summary["upper"], colour=0)
        panels.append(Panel([points], "Year", "Probability per year", name.capitalize()))
    return [Chart("rates", "Survival to the next year, and detection: medians and 95% intervals.", panels)]


def methods(config: CjsConfig) -> list[str]:
    return [
        "Each animal is followed from its first sighting. It survives each year, and if alive is seen, "
        "independently of the others. Death and permanent emigration cannot be told apart. The unknown states "
        "are summed out through the m-array."
    ]
