"""A declared model from the text of its config, with tables that a test makes up."""

from textwrap import dedent

import pandas as pd

from ipm.workflows.loading import load_inputs


def written(folder, text, **tables):
    """Write a config whose first line is its name, and whose `model` begins on line 2. Return its path."""
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    path = folder / "config.yaml"
    path.write_text("name: declared\n" + dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def declared(folder, text, overrides=(), **tables):
    """Return the config and its checked data."""
    return load_inputs(written(folder, text, **tables), overrides)
