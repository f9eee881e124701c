"""The estimates as posterior.nc holds them, and the averages and series that are made from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from ipm.models.capture_recapture.config.rates import MEANINGS
from ipm.models.capture_recapture.results.estimates import KEYS
from ipm.results import Fit, dataset
from ipm.results.summaries import summarise

_COLUMNS = [*KEYS, "label", "estimate", "derived", "informed", "moot"]
_TEXT = ("parameter", "group", "state", "to", "label")


def rows_dataset(table: pd.DataFrame, in_years: bool) -> xr.Dataset:
    """For constant_data."""
    values = {f"row_{name}": table[name].to_numpy(object if name in _TEXT else float) for name in _COLUMNS}
    return dataset(values | {"in_years": int(in_years)}, dict.fromkeys(values, ("row",)), {}, sampled=False)


@dataclass(frozen=True, eq=False)
class RateSeries:
    """One rate of one kind of animal, through time. `rows` are its distinct estimates."""

    parameter: str
    of_whom: str
    rows: pd.DataFrame

    @property
    def averaged(self) -> pd.DataFrame:
        """Those that the data inform, if any are."""
        return self.rows[self.rows["informed"]] if self.rows["informed"].any() else self.rows


@dataclass(frozen=True, eq=False)
class Estimates:
    """`rows` are as in `estimates.Rows`, with whether the data inform each. `draws` is (chain, draw, estimate)."""

    rows: pd.DataFrame
    draws: np.ndarray
    in_years: bool

    @classmethod
    def of(cls, fit: Fit) -> Self:
        if "estimates" not in fit.posterior:
            return cls._of_yearly_rates(fit)
        stored = fit.groups["constant_data"]
        rows = pd.DataFrame({name: stored[f"row_{name}"].values for name in _COLUMNS})
        types = dict.fromkeys(("derived", "informed", "moot"), bool) | {"estimate": int}
        whole = [
            name for name in ("occasion", "time", "secondary", "tsm") if (rows[name].dropna() % 1 == 0).all()
        ]
        rows = rows.astype(types | dict.fromkeys(whole, "Int64"))
        return cls(rows, fit.posterior["estimates"].values, bool(stored["in_years"]))

    @classmethod
    def _of_yearly_rates(cls, fit: Fit) -> Self:
        """A run of release 0.1 holds only survival and detection, each constant or by year."""
        years = fit.groups["observed_data"]["resighting_year"].values
        rates = [np.atleast_3d(fit.posterior[name].values) for name in ("survival", "detection")]
        parts = []
        for after, name in enumerate(("survival", "detection")):
            estimate = after * rates[0].shape[2] + np.arange(len(years)) % rates[after].shape[2]
            places = {"occasion": np.arange(len(years)) + 1 + after, "time": years - 1 + after}
            parts.append(pd.DataFrame({"parameter": name, "estimate": estimate, "label": name} | places))
        rows = pd.concat(parts, ignore_index=True).assign(
            group="all", state="", to="", derived=False, informed=True, moot=False
        )
        return cls(rows.reindex(columns=_COLUMNS), np.concatenate(rates, axis=2), True)

    def flat(self, rows: pd.DataFrame) -> np.ndarray:
        """(sample, row)."""
        return self.draws.reshape(-1, self.draws.shape[2])[:, rows["estimate"]]

    def mean(self, rows: pd.DataFrame) -> np.ndarray:
        """(chain, draw)."""
        return self.draws[..., rows["estimate"]].mean(axis=-1)

    def table(self) -> pd.DataFrame:
        summary = pd.DataFrame(summarise(self.draws.reshape(-1, self.draws.shape[2])))
        keys = self.rows[KEYS].assign(
            **{key: self.rows[key].where(self.rows[key] != "") for key in ("state", "to")}
        )
        return keys.join(summary.iloc[self.rows["estimate"]].reset_index(drop=True))

    def series(self) -> Iterator[RateSeries]:
        """Of the rates that were estimated. Groups, states and classes part only where the estimates do."""
        rows = self.rows[
            self.rows["parameter"].isin(list(MEANINGS)) & ~self.rows["derived"] & ~self.rows["moot"]
        ]
        for parameter, part in rows.groupby("parameter", sort=False):
            words = {"group": "{}", "state": "state {}", "to": "to {}", "tsm": "tsm {:g}"}
            keys = [
                key
                for key in words
                if part.groupby("estimate")[key].nunique().max() == 1
                and (part[key].nunique() > 1 or (parameter == "transition" and key in ("state", "to")))
            ]
            whom = [", ".join(words[key].format(row[key]) for key in keys) for row in part.to_dict("records")]
            for of_whom, own in part.groupby(np.array(whom, dtype=object), sort=False):
                yield RateSeries(str(parameter), str(of_whom), own.drop_duplicates("estimate"))
