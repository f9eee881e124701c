import pandas as pd
import pytest

import ipm
from ipm.workflows.loading import load_inputs


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("surveys.csv", None, "c.yaml, line 3: data.surveys: there is no file"),
        ("surveys.csv", "year,estimate,cv\n1994,-5,0.2", "surveys.csv, row 2"),
        ("surveys.csv", "year,estimate,cv\n1994,600,0.2\n1994,500,0.2", "surveys.csv, row 3"),
        ("surveys.csv", "year,estimate\n1994,600", "row 2.*no cv or se"),
        ("surveys.csv", "year,estimate,cv\n1994,600,0.2\n1995,500,", "row 3.*no cv or se"),
        ("surveys.csv", "year,estimate,cv,se\n1994,600,0.2,30", "row 2.*Keep one"),
        ("surveys.csv", "year,estimate,cv\n1894,600,0.2", "surveys.csv, row 2"),
        ("hunt.csv", "year,reported,complete\n1994,-1,false", "hunt.csv, row 2"),
        ("hunt.csv", "year,reported,complete\n1994,2.5,false", "hunt.csv, row 2"),
        ("hunt.csv", "year,reported,complete\n2003,2,false", "row 2.*outside the hunt curve"),
        ("hunt.csv", "year,reported,complete\n2003,,true", "row 2.*complete count is empty"),
        ("histories.csv", "2005,2006,2007\n1,0,1\n1,2,0", "histories.csv, row 3"),
        ("histories.csv", "1,0,1\n1,1,0", "data.first_year"),
    ],
)
def test_bad_data_exit_2_and_leave_no_run(command, folder, file, content, message):
    (folder / file).unlink()
    if content:
        (folder / file).write_text(content + "\n")
    with pytest.raises(ipm.InputError, match=message) as error:
        ipm.check(folder / "c.yaml")
    assert error.value.mend
    result = command("fit", folder / "c.yaml", "--runs-dir", folder / "runs")
    assert (result.exit_code, result.stderr) == (2, f"Error: {error.value}\n")
    assert not (folder / "runs").exists()


def test_histories_without_a_header_lose_no_whale(folder):
    table = pd.read_csv(folder / "histories.csv").drop(columns="id")
    table.to_csv(folder / "histories.csv", header=False, index=False)
    _, data = load_inputs(folder / "c.yaml", {"data.first_year": 2005})
    assert data.recaptures.seen.shape == (386, 12)


def test_the_shipped_figures_are_read_as_published(shipped):
    _, data = shipped()
    assert (data.years[0], data.last_year, data.surveys_used.sum()) == (1900, 2014, 19)
    assert data.surveys["se"][0] == pytest.approx(653 * 0.24)


def test_a_hunt_with_no_data_is_labelled_as_assumed(folder):
    assert "hunt" in ipm.check(folder / "c.yaml", overrides={"data.hunt": None}).assumed


def test_labels_follow_the_sources_in_use(root):
    without = {"data.survival_estimate": None, "data.surveys": None, "data.exclude_surveys": []}
    assert set(ipm.check(root / "configs" / "cibw.yaml", overrides=without).assumed) == {
        "abundance",
        "survival",
    }


def test_a_simulated_truth_outside_its_prior_is_refused(folder):
    with pytest.raises(ipm.InputError, match="K: is 1664, outside its prior"):
        ipm.simulate(folder / "c.yaml", folder / "out", overrides=["priors.K.upper=900"])


@pytest.mark.usefixtures("unshifted_seeds")
def test_the_shipped_simulation_is_what_its_config_makes(root, tmp_path):
    made = ipm.simulate(
        root / "configs" / "cibw_simulated.yaml", tmp_path / "new", overrides=["sampler.seed=2020"]
    )
    for name in ("surveys.csv", "hunt.csv", "histories.csv", "truth.csv"):
        pd.testing.assert_frame_equal(
            pd.read_csv(made / name), pd.read_csv(root / "data" / "cibw_simulated" / name)
        )
    assert set(ipm.check(made / "config.yaml").simulated) == {"surveys", "hunt", "histories"}


def test_a_set_length_takes_cautious_steps_unless_told_otherwise(shipped):
    asked = ({}, {"sampler.draws": 750}, {"sampler.draws": 750, "sampler.target_accept": 0.9})
    assert [shipped(each)[0].sampler.target_accept for each in asked] == [0.94, 0.98, 0.9]
