import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipm.config.yaml_file import parse_yaml, read_yaml, write_yaml
from ipm.errors import InputError


def value(text):
    return parse_yaml(text, "test.yaml")[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-3", 0.001),
        ("[M, N, O, no, on, Y, off]", ["M", "N", "O", "no", "on", "Y", "off"]),
        ("{N: 1, 2020: 2, true: 3}", {"N": 1, "2020": 2, "true": 3}),
        ("[~, null, TRUE, false]", [None, None, True, False]),
        ("[010, 12-01, 1:30, 2020-01-01]", ["010", "12-01", "1:30", "2020-01-01"]),
        (r"a: C:\data\new.csv", {"a": r"C:\data\new.csv"}),
        ("{a: &x {p: 1, q: 2}, b: {<<: *x, q: 3}}", {"a": {"p": 1, "q": 2}, "b": {"p": 1, "q": 3}}),
    ],
)
def test_scalars_mean_what_people_expect(text, expected):
    assert value(text) == expected


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 10))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is already set on line 1"),
        ("a:\n\tb: 1", "line 2.*Replace the tab"),
        ('a: "C:\\Users\\x.csv"', "single quotes"),
        ("a: !!python/object/apply:os.getcwd []", "YAML tag"),
        ("[" * 5000, "nested more than"),
        ("a: &a [*a]", "fewer aliases"),
        (BOMB, "fewer aliases"),
    ],
    ids=["duplicate", "tab", "escape", "tag", "nesting", "recursion", "aliases"],
)
def test_faults_are_named_with_their_mend(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_endings(tmp_path, encoding):
    (tmp_path / "c.yaml").write_bytes("name: béluga\r\nseed: 2\r\n".encode(encoding))
    assert read_yaml(tmp_path / "c.yaml")[:2] == ({"name": "béluga", "seed": 2}, {("name",): 1, ("seed",): 2})


@settings(max_examples=500)
@given(st.text() | st.text(alphabet="ab1e.:-?[]{},&*!|>'\"#%<\\uUxD89 \t\n"))
def test_no_text_gives_a_traceback(text):
    with contextlib.suppress(InputError):
        assert isinstance(parse_yaml(text, "fuzz")[1], dict)


WORDS = st.text(st.characters(categories=["L", "N", "P", "S", "Zs"])) | st.sampled_from(
    ["1e5", "NULL", "1.10", "~"]
)
SCALARS = (
    st.none()
    | st.booleans()
    | st.integers(-(10**9), 10**9)
    | st.floats(allow_nan=False, allow_infinity=False)
)


@given(st.dictionaries(WORDS.filter(lambda key: key != "<<"), SCALARS | WORDS | st.lists(SCALARS | WORDS)))
def test_what_is_written_reads_back(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "round_trip.yaml"
    write_yaml(values, path)
    assert read_yaml(path)[0] == values
