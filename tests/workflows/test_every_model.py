"""Each kept format-1 run must open whole in every release, and serve every command. Never remake these runs."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import ipm
from ipm.models import kinds

PROBE = """<script>addEventListener("load", () => { document.title = JSON.stringify({
  drawn: [...document.images].map(image => image.naturalWidth > 0 && image.alt.length > 20),
  headings: [...document.querySelectorAll("h2")].map(heading => heading.textContent),
  overflows: document.documentElement.scrollWidth > innerWidth,
  fetched: performance.getEntriesByType("resource").length,
}) })</script>"""


def in_browser(page, folder):
    """What Chromium makes of the page. The page forbids scripts, so the probe goes in ahead of that rule."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium on the PATH")
    (folder / "probed.html").write_text(page.replace("<head>", "<head>" + PROBE), encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom window-size=700,900" + (" no-sandbox" if os.geteuid() == 0 else "")
    arguments = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder / 'profile'}"]
    done = subprocess.run(
        [*arguments, (folder / "probed.html").as_uri()], capture_output=True, text=True, timeout=180
    )
    return json.loads(re.search("<title>(.*)</title>", done.stdout)[1])


@pytest.mark.parametrize("kind", kinds())
def test_a_format_1_run_opens_projects_and_reports(command, old_run, tmp_path, kind):
    folder = old_run(kind)
    assert command("show", folder).exit_code == 0
    run = ipm.Run(folder)
    assert run.manifest.format_version == 1 and run.manifest.simulated
    assert ipm.check(folder / "config.yaml").kind == kind
    assert all(len(run.table(name)) for name in run.table_names())
    headings = [
        "Summary",
        "Results",
        "Fits to data",
        "Priors against posteriors",
        "Diagnostics",
        "Methods",
        "Provenance",
    ]
    if kind != "cjs":
        risk = ipm.project(run, overrides=["projection.paths=50"]).risk
        assert {"abundance_mean", "p_extinct", "p_decline", "growth_mean"} <= set(risk["measure"])
        assert np.isfinite(risk[["value", "mc_se"]].to_numpy()).all()
        headings.insert(5, "Scenarios")
    page = ipm.rebuild_report(run).read_text(encoding="utf-8")
    run.verify()
    assert not re.search(r"\bnan\b|could not be made", re.sub('base64,[^"]*', "", page), re.IGNORECASE)
    seen = in_browser(page, tmp_path)
    assert seen["headings"] == headings
    assert len(seen["drawn"]) >= 4 and all(seen["drawn"])
    assert not seen["overflows"] and seen["fetched"] == 0


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("kind", kinds())
def test_a_format_1_config_serves_retro_compare_and_study(old_run, kind):
    old = old_run(kind)
    peeled = ipm.retro(old / "config.yaml", peels=1)
    assert abs(peeled.mohn_rho) < 0.5
    assert not [warning for warning in peeled.run.manifest.warnings if "could not be made" in warning]
    assert len(peeled.run.table("forecasts"))
    assert set(ipm.compare(old, peeled.run).tables) >= {"changes", "shifts", "loo"}
    assert len(ipm.study(old / "config.yaml", overrides=["study.datasets=1"]).scores) >= 2
