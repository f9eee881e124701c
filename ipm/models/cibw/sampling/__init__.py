"""What NUTS is given: the model in steered coordinates, a start, and hints."""

from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.data.sources import CibwObservations, as_arrays
from ipm.models.cibw.sampling.start import starting_values
from ipm.models.cibw.sampling.steering import steered_model, steering
from ipm.models.problems import DensityProblem, Problem


def problems(config: CibwConfig, data: CibwObservations) -> dict[str, Problem]:
    sources = as_arrays(config, data)
    start = starting_values(config, sources)
    problem = DensityProblem(
        steered_model,
        (config.model, config.priors),
        (sources, steering(config, start, sources.surveys)),
        start=start,
        spread=0.3,
        spreads={"hunt_slope": 0.002, "hunt_intercept": 0.1, "S2": 0.1},
        metric_rank=16,
        bulk_pace=0.6,
        discard=("K_residual", "noise_residual", "noise", "hunt_noise"),
        labels={
            "surveys": [f"the survey of {year}" for year in data.years[sources.surveys.at]],
            "reported_hunt": [f"the hunt reported in {year}" for year in config.model.curve_years],
            "histories": data.recaptures.labels() if data.recaptures else [],
        },
    )
    return {"": problem}
