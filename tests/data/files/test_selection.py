import pytest

from ipm.data import Column, read_table
from ipm.errors import InputError

SURVEYS = [Column("year", "year", unique=True), Column("estimate", "number", positive=True)]
STOCKS = "Year,Stock,Estimate,Use\n2001,North,10,yes\n2001,South,0,no\n2002,north,12,Y\n2002,South,?,no,\n"


@pytest.mark.parametrize(
    "where",
    [{"Stock": "North"}, {"stock": " NORTH"}, {"Use": ["yes", "y"]}, {"Use": True}, {"Estimate": [10, 12.0]}],
)
def test_where_keeps_the_rows_asked_for_and_faults_in_others_do_not_matter(saved, where):
    table = read_table(saved(STOCKS, where=where), SURVEYS)
    assert table.frame.to_dict("list") == {"year": [2001, 2002], "estimate": [10, 12]}
    assert table.rows == (2, 4)
    assert any("Left out 2 rows" in note for note in table.notes)


def test_every_condition_of_where_must_hold(saved):
    assert read_table(saved(STOCKS, where={"Stock": "North", "Year": 2002}), SURVEYS).rows == (4,)


def test_where_tells_labels_apart_that_are_the_same_number(saved):
    text = "area,year,estimate\n1.1,2001,5\n1.10,2002,6\n02,2003,7\n"
    assert read_table(saved(text, where={"area": "1.10"}), SURVEYS).rows == (3,)
    assert read_table(saved(text, where={"area": 2}), SURVEYS).rows == (4,)


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"Stock": "East"}, "no row has 'East'.*'North', 'South'"),
        ({"Stock": ["North", "East"]}, "no row has 'East'"),
        ({"Stok": "North"}, r"no column 'Stok' \(data.read.surveys.where\). Did you mean 'Stock'"),
    ],
)
def test_where_must_find_its_column_and_each_of_its_values(saved, where, words):
    with pytest.raises(InputError, match=words):
        read_table(saved(STOCKS, where=where), SURVEYS)


def test_a_wanted_row_with_shifted_cells_is_refused_and_not_left_out(saved):
    text = "year,estimate,stock\n2001,950,North\n2002,1,200,North\n"
    with pytest.raises(InputError, match="row 3: the row has 4 cells"):
        read_table(saved(text, where={"stock": "North"}), SURVEYS)


def test_rows_under_a_merged_label_are_not_left_out_in_silence(saved):
    text = "stock,year,estimate\nNorth,2001,5\n,2002,6\nSouth,2001,7\n"
    [caution] = read_table(saved(text, where={"stock": "North"}), SURVEYS).cautions
    assert caution.id == "data:surveys_where"
    assert "row 3" in caution.message
