import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipm.errors import InputError
from ipm.models import get_model, kinds
from ipm.models.configs import load_config


@pytest.fixture
def load(tmp_path):
    def write_and_load(text="", *overrides):
        (tmp_path / "c.yaml").write_text("name: stock\nmodel: {kind: cibw}\n" + text)
        return load_config(tmp_path / "c.yaml", overrides)

    return write_and_load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("samplr: {}", "c.yaml, line 3: samplr: unknown key. Did you mean 'sampler'"),
        ("sampler:\n  chians: 2", "line 4: sampler.chians: unknown key. Did you mean 'chains'"),
        ("priors: {s2: 0.9}", "Did you mean 'S2'"),
        ("projection: {scenarios: {N: {removal: 2}}}", "scenarios.N.removal.*Did you mean 'removals'"),
        ("sampler: {draws: 100000000}", "sampler.draws.*less than or equal to 100000"),
        ("sampler: {warmup: 1}", "sampler.warmup.*greater than or equal to 10"),
        ("sampler: {draws: true}", "sampler.draws"),
        ("priors: {K: {dist: gausian}}", "priors.K.dist.*Use one of"),
        ("priors: {K: {dist: normal, mean: 1000}}", "needs sd"),
        ("priors: {K: {dist: uniform, lower: 5, upper: 2}}", "no value lies between"),
        ("priors: {S2: 1.2}", "S2 must lie between 0 and 1"),
        ("priors: {S2: {upper: S1}}", "cannot be bounded by 'S1'"),
        ("data: {survival_estimate: {mean: 0.9}}", "survival_estimate.se: is missing"),
        ('data: {surveys: "data\\new.csv"}', "control character"),
        ("extends: c.yaml", "circle"),
        ("extends: absent.yaml", "line 3: extends: there is no file"),
    ],
)
def test_errors_name_the_file_the_key_and_the_mend(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_misspelt_kind_is_suggested(load):
    with pytest.raises(InputError, match=r"--set: model.kind.*Did you mean 'jolly_seber'"):
        load("", "model.kind=jollyseber")


@pytest.mark.parametrize(
    "name", ["../up", "/abs", "a/b", "a\\b", "..", ".hidden", "_batches", "", "NUL", "x" * 101]
)
def test_a_name_cannot_leave_the_runs_folder(load, name):
    with pytest.raises(InputError, match="cannot name a folder"):
        load("", f"name='{name}'")


def test_a_name_that_looks_like_a_number_keeps_its_spelling(load):
    assert [load("", f"name={name}").name for name in ("1.10", "007", "2024")] == ["1.10", "007", "2024"]


def test_paths_are_relative_to_the_file_that_names_them(tmp_path, load):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "b.yaml").write_text(
        "data: {surveys: s.csv, hunt: h.csv}\nsampler: {seed: 7, draws: 50}"
    )
    config = load(
        "extends: base/b.yaml\ndata: {hunt: 'new\\h.csv'}\nsampler: {draws: 60}", "sampler.chains=2"
    )
    assert config.data.files() == {"surveys": tmp_path / "base" / "s.csv", "hunt": tmp_path / "new" / "h.csv"}
    assert (config.sampler.seed, config.sampler.draws, config.sampler.chains) == (7, 60, 2)


def test_priors_are_replaced_whole_or_amended_by_key(load):
    text = "priors: {K: {dist: normal, mean: 1300, sd: 200}, P: 2.39, S2: {dist: normal, mean: 0.9, sd: 0.1}}"
    priors = load(text, "priors.S1.lower=0.85").priors
    assert str(priors.P) == "fixed at 2.39"
    assert str(priors.S1) == "uniform(lower 0.85, upper S2)"
    assert priors.S2.limits == (0, 1)
    assert (
        str(load(text, "priors.K={dist: uniform, lower: 5, upper: 9}").priors.K)
        == "uniform(lower 5, upper 9)"
    )
    assert load(text, "priors.K.sd=50").priors.K.sd == 50


def test_shipped_configs_survive_being_written_out(root):
    paths = sorted((root / "configs").glob("*.yaml"))
    assert len(paths) >= 8
    for path in paths:
        config = load_config(path)
        assert type(config).model_validate(config.model_dump(mode="json")) == config, path


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 3000)
    | st.floats()
    | st.sampled_from(["", "year", "A", "normal"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["dist", "lower", "fixed", "A", "kind"]), inner, max_size=3)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize("kind", kinds())
@given(data=st.data())
def test_no_setting_gives_a_traceback(tmp_path_factory, kind, data):
    sections = get_model(kind).config_class.model_fields
    keys = [
        f"{name}.{key}"
        for name, field in sections.items()
        for key in getattr(field.annotation, "model_fields", ())
    ]
    path = tmp_path_factory.getbasetemp() / f"{kind}.yaml"
    path.write_text(f"name: fuzz\nmodel: {{kind: {kind}}}")
    overrides = data.draw(
        st.dictionaries(st.sampled_from([*sections, *keys]), VALUES, min_size=1, max_size=2)
    )
    with contextlib.suppress(InputError):
        assert load_config(path, overrides).name


def test_null_removes_one_inherited_scenario_or_label(root):
    changes = [
        "projection.scenarios.catastrophes=~",
        "projection.scenarios.fixed.removals=1",
        "assumed.survival_estimate=~",
    ]
    config = load_config(root / "configs" / "cibw.yaml", changes)
    assert {"baseline", "fixed"} <= set(
        config.projection.scenarios
    ) and "catastrophes" not in config.projection.scenarios
    assert not config.assumed
