import json

import pytest


@pytest.fixture(scope="session")
def caution():
    """Write two cautions into a run's manifest, the second accepted."""

    def add(folder):
        manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
        manifest["convergence"]["passed"] = True
        manifest["convergence"]["checks"] = [c | {"passed": True} for c in manifest["convergence"]["checks"]]
        manifest["cautions"] = [
            {"id": "prior_bound:K", "kind": "prior_bound", "message": "K presses on its bound."},
            {"id": "misfit:surveys", "kind": "misfit", "message": "The surveys scatter <too> widely."},
        ]
        manifest["accepted"] = {"prior_bound:K": "The bound is the paper's."}
        (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")

    return add
