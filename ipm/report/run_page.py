"""report.html of a run, made from what its folder holds."""

import json
from pathlib import Path

import pandas as pd

from ipm.errors import InputError
from ipm.inference.sensitivity import NOTABLE_SHIFT
from ipm.models.configs import model_of
from ipm.report.figures import read_figures
from ipm.report.page import Block, Facts, Grid, Notice, write_page
from ipm.report.risk_words import HEADINGS, risk_grid, risk_sentences
from ipm.runs.formats import read_table
from ipm.runs.manifest import Manifest
from ipm.runs.run import Run

_RECENT_YEARS = 10
_LONGEST_SHOWN = 45


def write_run_page(run: Run, path: Path, projection: Path | None) -> None:
    manifest, model = run.manifest, model_of(run.config)
    pictures = read_figures(run.path)
    tables = {name: run.table(name) for name in run.table_names() if name != "retro_series"}
    risk, scenarios = _scenarios(projection) if projection else ([], [])

    def shown(section: str) -> list[Block]:
        return [picture for picture in pictures if picture.section == section]

    answer = [(headline.label, headline.text) for headline in manifest.headlines]
    verdict, *caveats = notices(manifest)
    opening: list[Block] = [Facts(answer), verdict] if run.converged else [verdict, Facts(answer)]
    summary = [*filter(None, [run.config.description]), *opening, *caveats, *([Facts(risk)] if risk else [])]
    sections: dict[str, list[Block]] = {
        "Summary": summary,
        "Results": shown("results"),
        "Fits to data": [*manifest.data, *shown("fit"), *_predictive(tables)],
        "Priors against posteriors": [*shown("priors"), *_priors(tables)],
        "Diagnostics": [*_diagnostics(manifest, tables), *shown("diagnostics")],
        "Retrospective": [*shown("retro"), *_retrospective(tables)],
        "Scenarios": scenarios,
        "Methods": [*model.report.methods(run.config), *_common_methods(run), *model.citations],
        "Provenance": [_provenance(manifest)],
    }
    sections["Results"] += _results(tables)  # all that the other sections have not taken
    write_page(path, manifest.name, f"{model.title}. Fitted {manifest.created[:10]}.", sections)


def notices(manifest: Manifest) -> list[Notice]:
    """The verdict, and all that qualifies the answer."""
    verdict = manifest.convergence
    failures = [
        f"{check.name}: {check.finding} {check.advice}" for check in verdict.checks if not check.passed
    ]
    boxes = [Notice("good" if verdict.passed else "bad", verdict.summary, failures)]
    for text, labels in (
        ("These inputs are simulated, so the results describe no real population.", manifest.simulated),
        ("These inputs are assumed, not measured.", manifest.assumed),
    ):
        if labels:
            boxes.append(Notice("warning", text, [f"{key}: {why}" for key, why in labels.items()]))
    if manifest.warnings:
        boxes.append(Notice("warning", "Warnings", manifest.warnings))
    return boxes


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _results(tables: dict[str, pd.DataFrame]) -> list[Block]:
    blocks: list[Block] = []
    if (table := tables.pop("abundance", None)) is not None:
        years = 1 if "scenario" in table else _RECENT_YEARS
        caption = "Recent abundance, in animals. Here and below, lower and upper bound a 95% interval."
        blocks.append(Grid(caption, table[table["year"] > table["year"].max() - years]))
    blocks += [Grid(f"{_title(n)}.", table) for n, table in tables.items() if len(table) <= _LONGEST_SHOWN]
    if longer := [f"{name}.csv" for name, table in tables.items() if len(table) > _LONGEST_SHOWN]:
        blocks.append(f"The run's tables folder also holds {', '.join(longer)}.")
    return blocks


def _predictive(tables: dict[str, pd.DataFrame]) -> list[Block]:
    if (table := tables.pop("predictive_checks", None)) is None:
        return []
    caption = (
        "Posterior predictive checks. inside_95 is the share of points within their 95% predictive intervals. "
        "p_value is the share of replicate data sets that fit worse than the real one: below 0.05 (marked), "
        "the data are more scattered than the model expects. With leave_one_out, each point is predicted as if "
        "it had not been fitted; without, the check is lenient."
    )
    return [Grid(caption, table, table["p_value"] < 0.05)]


def _priors(tables: dict[str, pd.DataFrame]) -> list[Block]:
    blocks: list[Block] = [Grid("The priors.", tables.pop("priors"))] if "priors" in tables else []
    if (table := tables.pop("prior_sensitivity", None)) is None:
        return blocks
    method = (
        "Prior sensitivity, by reweighting the draws: each prior with a shape was given twice the weight (power "
        "scaling, to first order), and each single uniform prior lost a tenth of its range at either end. "
        "Reweighting cannot show what lies beyond a bound; refit to learn that."
    )
    leaning = table[table["notable"]].drop(columns="notable")
    if leaning.empty:
        return [*blocks, method, f"No result moved by more than {NOTABLE_SHIFT} posterior SD and its error."]
    leaning = leaning.sort_values("shift", key=abs, ascending=False).head(_LONGEST_SHOWN)
    caption = "The results that lean most on a prior. The shift of the mean is in posterior SDs; abundance is marked."
    return [*blocks, method, Grid(caption, leaning, leaning["quantity"].str.startswith("N["))]


def _diagnostics(manifest: Manifest, tables: dict[str, pd.DataFrame]) -> list[Block]:
    checks = (
        pd.DataFrame(manifest.convergence.checks).drop(columns="advice").rename(columns={"name": "check"})
    )
    parameters = tables.pop("parameters")
    return [Grid("Convergence checks.", checks, ~checks["passed"]), Grid("Parameters.", parameters)]


def _retrospective(tables: dict[str, pd.DataFrame]) -> list[Block]:
    captions = {
        "retro": "Each peel's estimate for its own last year, against the full fit's for that year.",
        "forecasts": "How each peel forecast the next observation. The quantile is where that fell among the draws.",
    }
    return [Grid(caption, tables.pop(name)) for name, caption in captions.items() if name in tables]


def _scenarios(folder: Path) -> tuple[list[tuple[str, str]], list[Block]]:
    """The sentences for the summary, and the section."""
    try:
        about = json.loads((folder / "manifest.json").read_bytes())
        risk = read_table(folder / "tables" / "risk.csv")
        blocks: list[Block] = [about["definitions"], Facts(list(about["scenarios"].items()))]
        blocks += [Notice("warning", "Warnings", about["warnings"])] if about["warnings"] else []
        blocks += [*read_figures(folder), Grid("Risk by horizon, ± its Monte Carlo error.", risk_grid(risk))]
        own = {name: read_table(folder / "tables" / f"{name}.csv") for name in about["model_tables"]}
        others = risk[~risk["measure"].isin([*HEADINGS, "abundance_median", "growth_mean"])]
        own = own or ({"further_measures": others} if len(others) else {})
        return risk_sentences(risk), blocks + [Grid(f"{_title(name)}.", table) for name, table in own.items()]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        mend = "Delete that folder, and run 'ipm project' again."
        raise InputError("this projection is damaged and cannot be read", folder, mend) from None


def _common_methods(run: Run) -> list[str]:
    sampler = run.config.sampler
    if run.manifest.sampling:
        how = " ".join([run.manifest.sampling.summary, *run.manifest.sampling.steps])
    elif sampler.method == "nuts":
        how = (
            f"The posterior was sampled with NumPyro's No-U-Turn sampler: {sampler.chains} chains of "
            f"{sampler.draws:,} draws, after {sampler.warmup:,} iterations of warm-up."
        )
    else:
        how = "The posterior was sampled by independent particle filters, whose spread gives the Monte Carlo errors."
    return [
        f"{how} R-hat and effective sample sizes (ESS) are the rank-normalised ones of Vehtari et al. (2021, "
        "Bayesian Analysis 16: 667–718). Power scaling follows Kallioinen et al. (2024, Statistics and "
        "Computing 34: 57)."
    ]


def _provenance(manifest: Manifest) -> Facts:
    return Facts(
        [
            ("Command", manifest.command),
            ("Finished", manifest.created),
            ("Seed and device", f"{manifest.seed}, {manifest.device}"),
            ("Seconds", ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in manifest.timings.items())),
            ("Software", ", ".join(f"{name} {version}" for name, version in manifest.versions.items())),
            *(
                (f"Input {key}", f"{item.file}, SHA-256 {item.sha256}")
                for key, item in manifest.inputs.items()
            ),
        ]
    )
