"""From draws to labelled quantities, pointwise log-likelihoods and cautions."""

import numpy as np
import xarray as xr

from ipm.arrays import Arrays
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.data import Study, with_grid
from ipm.models.capture_recapture.data.columns import column_name
from ipm.models.capture_recapture.results import informed
from ipm.models.capture_recapture.results.abundance import abundances
from ipm.models.capture_recapture.results.checks import Replicates, check_fit
from ipm.models.capture_recapture.results.confounding import confounding
from ipm.models.capture_recapture.results.estimates import Rows
from ipm.models.capture_recapture.results.grid_check import grid_checks, sampled_values
from ipm.models.capture_recapture.results.steady_entry import bent_by_steady_entry
from ipm.models.capture_recapture.results.stored import Estimates, rows_dataset
from ipm.models.capture_recapture.results.time_unit import pulled_hazard
from ipm.models.problems import Draws
from ipm.results import Fit, dataset

_MOST_BY_ANIMAL, _MOST_POINTWISE = 8_000_000, 100_000_000
_EXPLAINED = {
    "cjs": "the histories, given each animal's first sighting",
    "multistate": "the histories and their states, given each animal's first sighting",
    "live_dead": "the histories and the reported deaths, given each animal's first sighting",
    "popan": "the whole histories, given that each animal was seen at all",
    "robust_design": "the histories within and between primaries, given each animal's first primary",
}


def assemble(config: RecaptureConfig, data: Study, draws: dict[str, Draws], rng: np.random.Generator) -> Fit:
    known = confounding(data)
    data = with_grid(data, config.model.grid_nodes)
    values, lead = sampled_values(data, draws[""]), next(iter(draws[""].values.values())).shape[:2]
    posterior = labelled(known.rows, values, abundances(data, values, rng), lead)
    is_weak = informed.is_weak(config, known.rows.table, Fit({"posterior": posterior}).flat("estimates"))
    table = known.rows.table.assign(informed=~known.flat & ~is_weak, moot=known.moot)

    replicates = Replicates(data, values, rng)
    goodness = check_fit(replicates)
    observed, predicted = _yearly_totals(data, replicates)
    groups = {
        "posterior": posterior,
        "log_likelihood": _pointwise(data, values, lead),
        "posterior_predictive": predicted,
        "observed_data": observed,
        "constant_data": rows_dataset(table, data.layout.in_years).merge(goodness.dataset()),
    }
    estimates = Estimates.of(Fit(groups))
    cautions = [
        *goodness.cautions,
        *informed.left_out(config, estimates, known.flat),
        *informed.unseen_groups(data, estimates),
        *pulled_hazard(data, estimates),
        *informed.pulled_by_priors(config, estimates),
    ]
    if "N" in posterior:
        cautions += bent_by_steady_entry(data, values, Fit(groups).flat("N"))
    return Fit(groups, checks=grid_checks(config, data, draws[""]), cautions=cautions)


def labelled(rows: Rows, values: Arrays, counts: dict[str, np.ndarray], lead: tuple[int, ...]) -> xr.Dataset:
    """The posterior, from (sample, ...) values. The samples are laid out as `lead`, (chain, draw)."""
    layout = rows.layout
    variables = {name: np.asarray(value) for name, value in values.items()}
    dims, coords = {"estimates": ["estimate"]}, {"estimate": rows.distinct["label"].to_numpy(object)}
    for rate, design in rows.designs.items():
        site = design.form.site
        if design.form.source != rate:
            continue
        if site in values and not design.form.plain:
            variables |= dict(zip(design.names, design.to_raw @ variables[site].T, strict=True))
            dims[site] = [f"{rate}_term"]
            coords[f"{rate}_term"] = np.array(
                [column_name(column, design.variables) for column in design.sampled], dtype=object
            )
        elif site in values and design.form.shape:
            dims[site] = [f"{rate}_year"]
            coords[f"{rate}_year"] = layout.labels[[level or 0 for ((_, level),) in design.columns]]
        if design.form.time_effects:
            dims[f"{rate}_time_effects"], coords[f"{rate}_year"] = (
                [f"{rate}_year"],
                layout.labels[design.effect_times],
            )
    variables["estimates"] = rows.draws(values, counts)
    if "abundance" in counts:
        is_known = np.isfinite(counts["abundance"][0]).any(axis=0)
        variables["N"] = np.nansum(counts["abundance"], axis=1)[:, is_known]
        dims["N"], coords["year"] = ["year"], layout.labels[is_known]
    variables |= {name: count.sum(axis=1) for name, count in counts.items() if name != "abundance"}
    return dataset(
        {name: value.reshape(*lead, *value.shape[1:]) for name, value in variables.items()}, dims, coords
    )


def _yearly_totals(study: Study, replicates: Replicates) -> tuple[xr.Dataset, xr.Dataset]:
    """Observed and replicated. They are no check of fit: they serve a retrospective's forecasts.

    POPAN and the robust design explain more of a file than the others do, and each has one further total.
    """
    layout, records, later = study.layout, study.records, slice(study.layout.occasions - 1)
    dims, coords = {"resightings": ["resighting_year"]}, {"resighting_year": layout.labels[1:][later]}
    totals = {"resightings": np.where(records.surveyed[1:], records.seen_again(records.codes), np.nan)[later]}
    if layout.kind == "popan":
        totals["animals_seen"] = np.array(len(records.rows))
    elif layout.kind == "robust_design":
        totals["sightings"] = records.seen.sum()
    observed = dataset(totals, dims, coords, sampled=False)
    observed["resightings"].attrs |= {"units": "Animals", "checked": 0}
    return observed, dataset({"resightings": np.array(replicates.resightings)[None, :, later]}, dims, coords)


def _pointwise(study: Study, values: Arrays, lead: tuple[int, ...]) -> xr.Dataset:
    """By animal. Where that is too much, by distinct history, with how many animals share each, and which."""
    history_of, (chains, draws) = study.merged.history_of, lead
    if len(history_of) * chains * draws <= _MOST_BY_ANIMAL:
        ids = np.array(study.histories.ids, dtype=object)[study.records.rows]
        by_animal = study.pointwise(values)[:, history_of].reshape(*lead, -1)
        return dataset({"histories": by_animal}, {"histories": ["animal"]}, {"animal": ids})
    sizes = np.bincount(history_of)
    kept = np.arange(0, draws, -(-len(sizes) * chains * draws // _MOST_POINTWISE))
    samples = (draws * np.arange(chains)[:, None] + kept).ravel()
    pieces = [
        study.pointwise(some).astype(np.float32)
        for some in study.in_chunks({name: value[samples] for name, value in values.items()})
    ]
    by_history = np.concatenate(pieces).reshape(chains, len(kept), -1)
    group = dataset({"histories": by_history}, {"histories": ["history"]}, {"draw": kept})
    return group.assign_coords(animals=("history", sizes), history_of=("animal", history_of))


def explains(config: RecaptureConfig, fit: Fit) -> str:
    """Say what the stored log-likelihood is the probability of."""
    return _EXPLAINED[config.model.kind]


def listed(config: RecaptureConfig, fit: Fit, names: list[str]) -> list[str]:
    """Coefficients are shown for the covariates as given, and not as they were sampled."""
    shown = []
    for name in names:
        rate = name.removesuffix("_coefficients")
        if rate == name:
            shown.append(name)
        else:
            shown += [str(other) for other in fit.posterior if str(other).startswith(f"{rate}:")]
    return shown + ["superpopulation"] * ("superpopulation" in fit.posterior)


def tracked(config: RecaptureConfig, fit: Fit) -> xr.DataArray:
    """Abundance, or else survival into each occasion, as a mean over groups and states."""
    if "N" in fit.posterior:
        return fit.posterior["N"]
    estimates, times = Estimates.of(fit), fit.groups["observed_data"]["resighting_year"].values
    intervals = estimates.rows[estimates.rows["parameter"] == "survival"].groupby("occasion")
    survival = np.stack([estimates.mean(rows) for _, rows in intervals][: len(times)], axis=-1)
    return dataset({"survival": survival}, {"survival": ["year"]}, {"year": times})["survival"]
