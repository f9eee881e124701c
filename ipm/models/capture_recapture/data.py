"""The capture histories, checked."""

from dataclasses import replace

from ipm.errors import InputError
from ipm.models.capture_recapture.config import CjsConfig
from ipm.models.results import Reading
from ipm.models.shared.recapture import Recaptures


def load(config: CjsConfig) -> Recaptures:
    if config.data.histories is None:
        raise InputError("is missing", "data.histories", "Name the file of capture histories.")
    return Recaptures.of(config.data.read_histories())


def describe(config: CjsConfig, data: Recaptures) -> Reading:
    return Reading(data.notes)


def years(config: CjsConfig, data: Recaptures) -> list[int]:
    return data.histories.years[data.histories.surveyed].tolist()


def truncate(config: CjsConfig, data: Recaptures, year: int) -> Recaptures:
    if not data.seen[:, data.histories.years < year].any():
        raise InputError(f"no animal was seen before {year}", "--peels", "Use fewer peels.")
    return replace(data, last_year=year)
