import pytest
import yaml

from ipm.models.configs import load_config
from ipm.models.jolly_seber import MODEL

HISTORIES = """id,2001,2002,2003,2004,2005
0506,1,1,0,1,0
506,0,1,1,0,0
calf,0,0,1,1,1
old,0,0,0,1,0
"""
BIRTHS = "year,births,losses\n2000,9,0\n2002,2,0\n2003,3,1\n2004,0,0\n2005,4,0\n2006,7,0\n"


@pytest.fixture
def load_files(tmp_path):
    """Write tables given as text, and load a config that names them. Other arguments are dotted keys."""

    def load(settings=None, **files):
        files = {"histories": HISTORIES, "births": BIRTHS} | files
        data = {}
        for key, content in files.items():
            if isinstance(content, str):
                (tmp_path / f"{key}.txt").write_text(content)
                data[key] = f"{key}.txt"
            elif content is not None:
                data[key] = str(content)
        path = tmp_path / "config.yaml"
        path.write_text(yaml.safe_dump({"name": "test", "model": {"kind": "jolly_seber"}, "data": data}))
        config = load_config(path, settings or {})
        return config, MODEL.load(config)

    return load
