import pytest

from ipm.report import painter
from ipm.report.drawing import draw
from ipm.results.charts import Chart, Line, Panel

CHARTS = [Chart("line", "", [Panel([Line([2001, 2002], [3, 4], "Line")], "Year", "Animals")])]


@pytest.fixture
def process(monkeypatch):
    monkeypatch.setenv("IPM_THREADS", "2")
    painter.start_painter()
    return painter._waiting[-1]


def test_the_second_process_draws_the_same_picture(process):
    assert list(painter.paint(CHARTS)()) == [draw(CHARTS[0])]
    assert process.returncode == 0


def test_figures_are_drawn_although_it_has_died(process):
    process.kill()
    process.wait()
    assert list(painter.paint(CHARTS)()) == [draw(CHARTS[0])]
