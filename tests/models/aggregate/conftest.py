import pytest
import yaml

FILES = {
    "surveys": "year,estimate,cv\n2002,900,0.1\n2005,1000,0.2\n2008,1150,0.15\n",
    "indices": "series,year,estimate,cv\nNorth Bay,2001,4,0.2\nNorth Bay,2004,5,0.3\nNorth Bay,2009,5.5,0.2\n",
    "index_covariance": "series,year,other_year,covariance\nNorth Bay,2001,2004,0.02\nNorth Bay,2009,2004,0.01\n",
    "counts": "series,year,count\npups,2000,180\npups,2003,0\npups,2006,260\n",
    "removals": "series,year,low,high\nhunt,1995,300,400\nhunt,1996,350,350\nhunt,2003,20,30\nnets,2003,5,\n",
}


@pytest.fixture
def write(tmp_path):
    """A config with every kind of file. A keyword replaces a file's text, or with None leaves the file out."""

    def write(model=(), priors=(), **files):
        files = {key: text for key, text in (FILES | files).items() if text is not None}
        for key, text in files.items():
            (tmp_path / f"{key}.csv").write_text(text, encoding="utf-8")
        values = {
            "name": "stock",
            "model": {"kind": "aggregate", **dict(model)},
            "data": {key: f"{key}.csv" for key in files},
            "priors": dict(priors),
        }
        (tmp_path / "stock.yaml").write_text(yaml.safe_dump(values), encoding="utf-8")
        return tmp_path / "stock.yaml"

    return write
