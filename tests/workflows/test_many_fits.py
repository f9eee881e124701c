import json
import os
import signal
from pathlib import Path

import pandas as pd
import pytest

import ipm
from ipm.report.study import scores
from ipm.workflows.pool import Failure, run_tasks

pytestmark = pytest.mark.usefixtures("no_figures")
STUDY = {"study.datasets": 4, "study.fits": {"free": {}, "squeezed": {"priors.survival.upper": 0.8}}}


def test_a_batch_outlives_a_failure_and_skips_what_is_finished(command, config):
    Path("bad.yaml").write_text("name: bad\nmodel: {kind: cjs}")

    def batch(*configs):
        result = command("batch", *configs, "--grid", "sampler.draws=600,20", "--workers", 1, "--json")
        fits = json.loads(result.stdout)["fits"]
        return result.exit_code, [(fit["status"], fit["skipped"]) for fit in fits]

    assert batch("bad.yaml", config) == (
        2,
        [("bad input", False)] * 2 + [("converged", False), ("not converged", False)],
    )
    assert batch(config) == (3, [("converged", True), ("not converged", True)])
    assert [run.label for run in ipm.list_runs()] == [
        "birds_simulated+draws=600/v001",
        "birds_simulated+draws=20/v001",
    ]
    with Path("histories.csv").open("a") as file:
        file.write("new,1,1,1,1,1,1,1,1,1,1\n")
    assert batch(config)[1] == [("converged", False), ("not converged", False)]
    assert len(pd.read_csv("runs/_batches/v001/tables/summary.csv")) == 4


def test_a_local_worker_that_dies_takes_no_other_task_with_it(tmp_path):
    def work(task):
        if task == "always" or (task == "once" and not (tmp_path / "died").exists()):
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 1 / 0 if task == "raises" else task

    results = dict(run_tasks(work, ["once", "a", "raises", "always", "b"], "cpu", 2, None))
    assert [results[i] for i in (0, 1, 4)] == ["once", "a", "b"]
    assert "ZeroDivisionError" in results[2].message and isinstance(results[3], Failure)


def test_scores_worked_by_hand():
    columns = {"dataset": [1, 2], "truth": [10, 20], "mean": [13, 16], "lower": [9, 12], "upper": [15, 19]}
    row = scores(pd.DataFrame({"design": "d", "fit": "f", "quantity": "N"} | columns)).iloc[0]
    expected = {"bias": -0.5, "bias_mc_se": 3.5, "relative_bias": 0.05, "rmse": 12.5**0.5, "coverage": 0.5}
    assert row[list(expected)].to_dict() == pytest.approx(expected)


@pytest.fixture(scope="module")
def alone(simulated, tmp_path_factory):
    return ipm.study(
        simulated / "config.yaml", overrides=STUDY, runs_dir=tmp_path_factory.mktemp("runs"), workers=1
    )


@pytest.mark.long
def test_a_study_tells_a_sound_fit_from_a_biased_one(config):
    """Sound 95% intervals miss in more than 5 data sets of 20 about three times in 10,000."""
    study = ipm.study(config, overrides=STUDY | {"study.datasets": 20}, workers=1)
    survival = study.scores.query("quantity == 'survival'").set_index("fit")
    assert abs(survival["bias"]["free"]) < 0.015 and survival["coverage"]["free"] >= 0.75
    assert survival["bias"]["squeezed"] < -0.1 and survival["coverage"]["squeezed"] == 0
    assert "simulated" in (study.path / "report.html").read_text()


def test_a_setting_that_a_study_would_ignore_is_refused(config):
    with pytest.raises(ipm.InputError, match="no effect here"):
        ipm.study(config, overrides={"study.fits": {"other": {"simulate.survival": 0.5}}})


def test_local_workers_give_the_same_study(alone, config):
    pd.testing.assert_frame_equal(ipm.study(config, overrides=STUDY, workers=2).estimates, alone.estimates)


@pytest.mark.long
def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(alone, config):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as cluster:
        victim, killed = cluster.workers[0].pid, []

        def kill_midway(stage, done, total):
            if done == 2:
                os.kill(victim, signal.SIGKILL)
                killed.append(victim)

        study = ipm.study(config, overrides=STUDY, scheduler=cluster.scheduler_address, progress=kill_midway)
        batch = ipm.batch(config, scheduler=cluster.scheduler_address)
    assert killed
    pd.testing.assert_frame_equal(study.estimates, alone.estimates)
    assert batch.exit_code == 0
    assert ipm.Run(batch.summary["run"][0]).posterior.equals(ipm.fit(config).posterior)
