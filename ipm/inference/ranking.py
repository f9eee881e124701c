"""Models of the same data, ranked by leave-one-out cross-validation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import softmax

from ipm.inference.loo import UNRELIABLE_K


def scores(points: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each run, from the same points' `pointwise_loo` under each.

    A weight is proportional to exp(elpd), as an Akaike weight is to exp(−AIC / 2).
    """
    best = max(points.values(), key=lambda table: table["elpd"].sum())["elpd"]
    rows = [
        {
            "run": run,
            "elpd": table["elpd"].sum(),
            "se": _error_of_sum(table["elpd"]),
            "difference": (table["elpd"] - best).sum(),
            "difference_se": _error_of_sum(table["elpd"] - best),
            "points": len(table),
            "high_pareto_k": (table["pareto_k"] > UNRELIABLE_K).sum(),
            "p_loo": table["p_loo"].sum(),
        }
        for run, table in points.items()
    ]
    table = pd.DataFrame(rows)
    return table.assign(weight=softmax(table["elpd"]))


def _error_of_sum(values: pd.Series) -> float:
    return np.sqrt(len(values)) * values.std(ddof=0)


def ranking(scored: pd.DataFrame, structures: Mapping[str, Mapping[str, object]]) -> pd.DataFrame:
    """The `scores`, best first and on the scale of AIC. `model` has the keys in which the runs' structures differ."""
    keys = dict.fromkeys(key for structure in structures.values() for key in structure)
    differing = [
        key for key in keys if len({repr(structure.get(key)) for structure in structures.values()}) > 1
    ]
    models = {
        run: "; ".join(f"{key}: {structure[key]}" for key in differing if key in structure)
        for run, structure in structures.items()
    }
    ordered = scored.sort_values("elpd", ascending=False, kind="stable", ignore_index=True)
    return pd.DataFrame(
        {
            "rank": ordered.index + 1,
            "run": ordered["run"],
            "model": [models.get(run, "") for run in ordered["run"]],
            "looic": -2 * ordered["elpd"],
            "delta_looic": 2 * ordered["difference"].abs(),
            "delta_looic_se": 2 * ordered["difference_se"],
            "weight": ordered["weight"],
            "p_loo": ordered["p_loo"],
        }
    )
