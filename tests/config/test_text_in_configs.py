"""Text and paths reach the config as they were typed, or the user is told."""

import pytest

import ipm
from ipm.config.layers import parse_overrides
from ipm.errors import InputError
from ipm.models.configs import load_config

CONFIG = "name: a\nmodel: {kind: cjs}\ndata:\n  histories: h.csv\n"


@pytest.fixture
def config(tmp_path):
    for name in ("h.csv", "run #2.csv", "[old] h.csv", "a: b.csv", "&h.csv", "@h.csv"):
        (tmp_path / name).write_text("110\n011\n")

    def write(content=CONFIG):
        (tmp_path / "c.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "c.yaml"

    return write


@pytest.mark.parametrize(
    "text",
    [
        *("Run #2", "#2", "2 # of 3", "note: rerun", "[draft]", "{a} b", "*new*", "&c", "!urgent", "- a"),
        *("> 5%", "% seen", "@sea", "true", "1.10", "'tis", '"A" and "B"', "a, b", "--- x", "a=b"),
    ],
)
def test_set_keeps_text_whole(config, text):
    assert load_config(config(), overrides=[f"description={text}"]).description == text


@pytest.mark.parametrize("name", ["run #2.csv", "[old] h.csv", "a: b.csv", "&h.csv", "@h.csv"])
def test_set_keeps_paths_whole(config, name):
    for setting in (f"data.histories={name}", f"data.histories='{name}'", f"data={{histories: '{name}'}}"):
        assert ipm.check(config(), overrides=[setting]).files["histories"].name == name


def test_set_still_takes_yaml():
    settings = ["a=3", "b=null", "c=[1, x #2]", "d={e: Run #2}", "f='4'", "g=dist: normal", "h=~ sex", "i="]
    assert list(parse_overrides(settings).values()) == [
        *(3, None, [1, "x #2"], {"e": "Run #2"}, "4", {"dist": "normal"}, "~ sex", None)
    ]
    with pytest.raises(InputError, match="not valid YAML"):
        parse_overrides(["a=[0.5, 1"])


def test_text_that_a_comment_cuts_short_is_pointed_out(config):
    notes = ipm.check(config(f"description: Run #2\n{CONFIG}")).data
    assert any("description, '#2' is read as a comment" in note for note in notes)
    assert not any(
        "comment" in note for note in ipm.check(config(f"description: Run  # of 2020\n{CONFIG}")).data
    )
    with pytest.raises(InputError, match=r"'#2\.csv' is read as a comment"):
        ipm.check(config(CONFIG.replace("h.csv", "run #2.csv")))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Белуха", "cp1251"),
        ("中华白海豚", "gbk"),
        ("シロイルカ", "cp932"),
        ("상괭이", "cp949"),
        ("béluga", "cp1252"),
    ],
)
def test_legacy_encodings_are_read_with_a_note(config, text, encoding):
    path = config(f"description: {text}\n{CONFIG}".encode(encoding))
    assert load_config(path).description == text
    assert any(note.startswith("c.yaml: Read as") for note in ipm.check(path).data)


def test_a_config_pasted_with_its_fence(config):
    assert load_config(config(f"```yaml\n{CONFIG}```\n")).name == "a"


def test_a_stray_byte_spoils_nothing_else(config):
    path = config(f"description: Béluga 白鲸\n{CONFIG}".encode() + b"# 5 \xb0C\n")
    assert load_config(path).description == "Béluga 白鲸"
    assert any(note.startswith("c.yaml: Line 6") for note in ipm.check(path).data)


@pytest.mark.parametrize(
    ("written", "kind"), [("CIBW", "cibw"), ("Jolly-Seber", "jolly_seber"), ("hobbs PVA", "hobbs_pva")]
)
def test_a_kind_in_any_case(config, written, kind):
    assert load_config(config(f"name: a\nmodel: {{kind: {written}}}\n")).model.kind == kind
