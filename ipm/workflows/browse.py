"""`ipm runs` and `ipm report`."""

from pathlib import Path

from ipm.runs.finding import open_run, scan_runs
from ipm.runs.run import Run


def list_runs(runs_dir: str | Path = "runs") -> list[Run]:
    """Every run that opens, oldest first."""
    return scan_runs(Path(runs_dir))[0]


def rebuild_report(run: Run | str | Path | None = None, *, runs_dir: str | Path = "runs") -> Path:
    """Draw a run's figures again, and write its page with its latest projection. Returns the page."""
    from ipm.jax_setup import start_jax
    from ipm.report.charts import fit_charts
    from ipm.report.figures import write_figures
    from ipm.report.retro import retro_charts
    from ipm.report.run_page import write_run_page

    opened = open_run(run, runs_dir)
    opened.verify()
    start_jax("cpu")
    charts = fit_charts(opened.config, opened.fit)
    if "retro" in opened.table_names():
        charts += retro_charts(opened.table("retro_series"))
    write_figures(charts, opened.path)
    page = opened.path / "report.html"
    write_run_page(opened, page, next(reversed(opened.projections()), None))
    return page
