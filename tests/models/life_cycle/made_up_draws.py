"""A declared model with draws that a test makes up, so that nothing is sampled."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from ipm.models.life_cycle import MODEL
from ipm.models.problems import Draws
from ipm.workflows.loading import load_inputs


class MadeUp(NamedTuple):
    config: object
    data: object
    draws: dict
    fit: object

    @property
    def cautions(self):
        return {caution.id: caution.message for caution in self.fit.cautions}

    @property
    def tables(self):
        return MODEL.report.tables(self.config, self.fit)


def made_up(folder, text, tables, draws, *, chains=1, until=None, model=None):
    """Assemble and review a fit.

    text: the config, less its name, kind and tables.
    tables: the columns of each table.
    draws: (sample,) for a prior, and (sample, year) or (sample, year, age) for a state or a draw.
    """
    settings = yaml.safe_load(text)
    settings["model"] |= {"kind": "life_cycle", **(model or {})}
    settings.setdefault("data", {})["tables"] = {name: f"table{i}.csv" for i, name in enumerate(tables)}
    for i, columns in enumerate(tables.values()):
        pd.DataFrame(columns).to_csv(folder / f"table{i}.csv", index=False)
    (folder / "config.yaml").write_text(yaml.safe_dump({"name": "made_up", **settings}, sort_keys=False))
    config, data = load_inputs(folder / "config.yaml", ())
    if until is not None:
        data = MODEL.peeling.truncate(config, data, until)

    values = {}
    for name, given in draws.items():
        array = np.asarray(given, float)
        array = array[..., None] if array.ndim == 2 else array
        values[name] = array.reshape(chains, -1, *array.shape[1:])
    sampled = {"": Draws(values)}
    fit = MODEL.assemble(config, data, sampled, np.random.default_rng(1))
    MODEL.review(config, data, sampled, fit)
    return MadeUp(config, data, sampled, fit)


def in_every_draw(value, samples=5):
    return np.broadcast_to(value, (samples, *np.shape(value)))
