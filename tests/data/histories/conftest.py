import pytest

from ipm.data import Design, RecaptureData


@pytest.fixture
def read(saved):
    """Read some text as the histories of a capture–recapture model. `options` are those of `data.read`."""

    def read(content, design=None, options=None, **keys):
        data = RecaptureData(histories=saved(content).path, read={"histories": options or {}}, **keys)
        return data.read_histories(design or Design())

    return read
