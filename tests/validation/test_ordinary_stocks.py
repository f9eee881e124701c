"""Ordinary stocks

Every kind is fitted, with default priors and automatic lengths, to data from `tests/population`. That is a simulation
of individual whales which shares no code with any model: they mature late, calve every few years and grow old, and some
are shy. The stocks are flat, growing by 4% a year, or crashing by 8% a year. They have 1 to 8 surveys with a CV of 0.2,
or 6 to 15 years of photographs.

A fit is **covered** if it is both right and of use:

- Its intervals hold the true last abundance, the true trend, and the true abundance 25 years on, as far as the kind
  gives them. A kind with no abundance is scored on survival. The intervals are widened to share one 5% chance of a
  miss (98.3% each, if there are three), so that a calibrated fit is covered at least 19 times in 20.
- No 95% interval is uselessly wide. The limits are fivefold for abundance, a hundredfold after 25 years, 20 points for
  the trend and 10 points for survival. Three surveys or six years of photographs should do far better.
- N_min lies between 0.5 and 1.5 times the true abundance. It is meant to be above the truth in one fit of five, so that
  share is tested over all the fits that raise no doubt.

A fit is **wrong** if it is not covered and nothing tells the user: no caution on the fit or its projection, no failed
convergence check, and no refusal. At most 1 fit in 10 may be wrong.

A fit is **sound** if its design meets what the kind says it assumes. For `aggregate` that is three or more surveys, up
to the last year. For the capture–recapture kinds it is steady effort on animals that are equally easy to photograph,
and whose survival is the same at every age. `jolly_seber` allows for differences in all three. At most 1 sound fit in
10 may be cautioned, unconverged or refused.

`life_cycle` is the example `cetacean`, with only its years and files changed and the sources that a study lacks
deleted. It is sound with three or more surveys, and with photographs of animals that are equally easy to photograph.

The defaults of `cibw`, `hobbs_pva` and `sle` describe one beluga stock each, so none of their fits here is sound. They
can take many minutes on another stock, so a study that `ipm check` already cautions is not sampled. Half of the `cibw`
studies follow that caution's advice, and set `model.hunt_curve` to null.

Both limits are applied as they stand to all the other fits together. One kind has too few fits for that, so it
fails if a true rate of 1 in 10 would give so high a count less than 1 time in 20.
"""

import json
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from scipy.stats import binom

import ipm
from tests.population import STOCKS, Effort, observe, simulate, write_folder
from tests.validation import evidence as store
from tests.validation.scoring import RATIOS, WIDEST, Score, fit_and_score, judge

ALLOWED = 0.1
SURPRISING = 0.05
OUTCOMES = ("covered", "cautioned", "unconverged", "stopped at check", "refused", "wrong")


@dataclass(frozen=True)
class Design:
    """A study that is made of each stock. `scale` multiplies the stock's size, and `sources` picks among the files."""

    name: str
    effort: Effort
    sound: bool = False
    sources: tuple[str, ...] | None = None
    scale: float = 1
    ageless: bool = False
    overrides: tuple[str, ...] = ()
    repeats: int = 1


SURVEYS = ("surveys",)
ALIKE = Effort(boldness_sd=0, detection_year_sd=0)
PHOTOGRAPHS = [
    Design("6 years, all alike", replace(ALIKE, photo_years=6), sound=True, ageless=True),
    Design("15 years, all alike", replace(ALIKE, photo_years=15), sound=True, ageless=True),
    Design("6 years, some shy", Effort(photo_years=6)),
    Design("10 years, some very shy", Effort(photo_years=10, detection=0.4, boldness_sd=1)),
]
NO_OLD_HUNT = ("model.hunt_curve=null",)
DESIGNS = {
    "aggregate": [
        Design("1 survey", Effort(surveys=1), sources=SURVEYS),
        Design("2 surveys", Effort(surveys=2), sources=SURVEYS),
        Design("3 surveys", Effort(surveys=3), sound=True, sources=SURVEYS, repeats=3),
        Design("8 surveys", Effort(surveys=8), sound=True, sources=SURVEYS, scale=10, repeats=2),
        Design(
            "3 old surveys, removals", Effort(surveys=3, years_since_survey=6), sources=(*SURVEYS, "removals")
        ),
        Design("4 surveys, index, counts, removals", Effort(surveys=4), sound=True, repeats=2),
    ],
    "cjs": PHOTOGRAPHS,
    "multistate": PHOTOGRAPHS,
    "live_dead": PHOTOGRAPHS,
    "popan": PHOTOGRAPHS,
    "robust_design": PHOTOGRAPHS[1::2],
    "jolly_seber": [replace(design, sound=True, ageless=False) for design in PHOTOGRAPHS[1:]],
    "cibw": [
        Design("3 surveys", Effort(surveys=3), sources=SURVEYS),
        Design(
            "8 surveys, hunt, photographs, no old hunt", Effort(surveys=8), scale=4, overrides=NO_OLD_HUNT
        ),
    ],
    "hobbs_pva": [
        Design("3 surveys", Effort(surveys=3), sources=SURVEYS),
        Design("8 surveys, hunt", Effort(surveys=8), scale=3),
    ],
    "sle": [Design("8 surveys, ages, carcasses", Effort(surveys=8), scale=4)],
    "life_cycle": [
        Design("3 surveys", Effort(surveys=3), sound=True, sources=SURVEYS),
        Design("3 surveys, up to 200,000 animals", Effort(surveys=3), sound=True, sources=SURVEYS, scale=333),
        Design("4 surveys, calf counts, bycatch, photographs", ALIKE, sound=True),
    ],
}
BELUGA_KINDS = ("cibw", "hobbs_pva", "sle")


def stock_of(design, name):
    """Return a stock at the design's size. An ageless one has one natural hazard for all, near its usual mean."""
    stock = replace(STOCKS[name], size=round(design.scale * STOCKS[name].size))
    if not design.ageless:
        return stock
    hazards = dict.fromkeys(["calf_hazard", "juvenile_hazard", "adult_hazard"], 0.045)
    return replace(stock, **hazards, male_hazard=0, old_age_hazard=0, year_sd=0)


def studies(kind):
    """Yield each study of a kind with its labels. Seeds are counted off, so that no two fits share a population."""
    designs = [design for design in DESIGNS[kind] for _ in range(design.repeats)]
    first_seed = 100 * list(DESIGNS).index(kind)
    for seed, (design, name) in enumerate(product(designs, STOCKS), first_seed):
        yield design, name, observe(simulate(stock_of(design, name), seed), design.effort, seed)


def scores(kind, folder):
    """Return a row for each fit of a kind.

    Each score is kept on disk for this source, so that a run resumes, and the test of all kinds repeats no fit.
    """
    kept = store.STORE / f"ordinary_{ipm.__version__}_{store.fingerprint(Path(__file__), kind)[:16]}"
    kept.mkdir(parents=True, exist_ok=True)
    rows = []
    for number, (design, stock, study) in enumerate(studies(kind)):
        path = kept / f"{kind}_{number}.json"
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                config = write_folder(study, kind, folder / path.stem, design.sources)
                score = fit_and_score(config, study, design.overrides, stop_at_check=kind in BELUGA_KINDS)
                path.write_text(json.dumps(vars(score)), encoding="utf-8")
        score = Score(**json.loads(path.read_text(encoding="utf-8")))
        labels = {"kind": kind, "design": design.name, "stock": stock, "sound": design.sound}
        rows.append(labels | vars(score) | score.widths | {"outcome": score.outcome})
    return pd.DataFrame(rows)


def counts(fits):
    """Return the two counts that are limited, each with the number of fits that it is out of."""
    sound = fits[fits["sound"]]
    doubted = ~sound["outcome"].isin(["covered", "wrong"])
    return {
        "wrong": ((fits["outcome"] == "wrong").sum(), len(fits)),
        "sound but doubted": (doubted.sum(), len(sound)),
    }


def summary(fits):
    """Return a row for each stock: its outcomes, the fits covered whatever was said, and the median widths."""
    rows = []
    for stock, group in fits.groupby("stock", sort=False):
        fitted = group[group["widths"].map(bool)]
        row = {"Stock": stock, "Fits": len(group)}
        row |= {outcome.capitalize(): (group["outcome"] == outcome).sum() for outcome in OUTCOMES}
        row["Covered, doubted or not"] = sum(not faults for faults in fitted["faults"])
        for name in (name for name in WIDEST if name in fits):
            width = fitted[name].median()
            row[f"Width of {name}"] = f"×{width:,.2f}" if name in RATIOS else f"{width:.1%}"
        if fits["n_min_ratio"].notna().any():
            row["N_min / N"] = f"{fitted['n_min_ratio'].median():.2f}"
        rows.append({name: "none" if "nan" in str(cell) else cell for name, cell in row.items()})
    return pd.DataFrame(rows)


def details(fits):
    return fits[["kind", "design", "stock", "outcome", "faults", "cautions"]].to_string()


@pytest.mark.parametrize("kind", DESIGNS)
def test_default_fits_are_right_or_say_that_they_may_not_be(kind, evidence, tmp_path, no_figures):
    fits = scores(kind, tmp_path)
    evidence.table(f"`{kind}`, with the median widths of its 95% intervals:", summary(fits))
    for count, among in counts(fits).values():
        assert binom.sf(count - 1, among, ALLOWED) >= SURPRISING, details(fits)


def test_all_kinds_together_meet_both_limits(evidence, tmp_path, no_figures):
    fits = pd.concat([scores(kind, tmp_path) for kind in DESIGNS], ignore_index=True)
    fits = fits[fits["sampled"]]
    met = []
    for what, (count, among) in counts(fits).items():
        met.append(count <= ALLOWED * among)
        evidence.row(f"Fits that are {what}", "at most 1 in 10", f"{count} of {among}", met[-1])

    ratios = fits["n_min_ratio"][fits["outcome"].isin(["covered", "wrong"])].dropna()
    above = (ratios > 1).sum()
    met.append(binom.sf(above - 1, len(ratios), 0.2) >= SURPRISING)
    evidence.row(
        "Undoubted fits with N_min above the truth", "about 1 in 5", f"{above} of {len(ratios)}", met[-1]
    )
    assert all(met), details(fits)


def test_the_score_passes_a_calibrated_fit_and_fails_a_biased_or_vague_one():
    rng = np.random.default_rng(0)

    def share_covered(bias=0.0, stated_sd=0.1):
        covered = []
        for errors in rng.normal(bias, 0.1, (1000, 3)):
            draws = rng.normal(errors[:, None], stated_sd, (3, 2000))
            abundance, future = 300 * np.exp(draws[:2])
            quantities = {"N": (abundance, 300), "future": (future, 300), "trend": (draws[2] / 10, 0)}
            covered.append(judge(quantities, np.quantile(abundance, 0.2)).outcome == "covered")
        return np.mean(covered)

    assert share_covered() == pytest.approx(0.95, abs=0.025)
    assert share_covered(bias=0.2) < 0.5
    assert share_covered(stated_sd=0.5) == 0
