"""What the readers note and doubt reaches `ipm check`, for each file of each shipped config."""

from pathlib import Path

import pytest

import ipm
from ipm.models.configs import load_config

CONFIGS = Path(__file__).parents[2] / "configs"
NAMES = ["hobbs_pva", "humpback", *sorted(path.stem for path in CONFIGS.glob("*_simulated.yaml"))]


@pytest.mark.parametrize("name", NAMES)
def test_notes_name_their_file_once_and_cautions_are_passed_on(name, tmp_path):
    config = CONFIGS / f"{name}.yaml"
    files = load_config(config).data.files()
    for path in files.values():
        (tmp_path / path.name).write_bytes("# Québec ".encode() + b"\xe9\n" + path.read_bytes())
    checked = ipm.check(config, overrides={f"data.{key}": str(tmp_path / p.name) for key, p in files.items()})
    assert {f"data:{key}_encoding" for key in files} <= {caution.id for caution in checked.cautions}
    for path in files.values():
        assert any(note.startswith(f"{path.name}: Read ") for note in checked.data)
