"""Fetching, against a server on loopback only."""

import hashlib
import socket
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer, SimpleHTTPRequestHandler

import pytest
import requests

from ipm.data.fetch import DATASETS, Dataset, dataset_of, fetch
from ipm.errors import InputError

FILES = {"a.csv": b"year,n\n1990,1\n", "b.csv": b"year,n\n1991,2\n"}


@pytest.fixture
def origin(tmp_path, monkeypatch):
    """A folder with the files of the data set `toy`, whose own address is a loopback port that refuses."""
    monkeypatch.setenv("IPM_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = tmp_path / "origin"
    folder.mkdir()
    for name, content in FILES.items():
        (folder / name).write_bytes(content)
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in FILES.items()}
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{closed.getsockname()[1]}/"
        monkeypatch.setitem(DATASETS, "toy", Dataset("A toy", address, hashes))
        yield folder


@pytest.fixture
def url(origin):
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=origin)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_downloads_once_and_then_uses_the_cache(url, tmp_path):
    assert fetch("toy", tmp_path / "one", base_url=url) == [tmp_path / "one" / name for name in FILES]
    fetch("toy", tmp_path / "two")
    assert contents(tmp_path / "one") == contents(tmp_path / "two") == FILES


def test_a_damaged_cache_is_downloaded_again(url, tmp_path):
    fetch("toy", tmp_path / "one", base_url=url)
    next((tmp_path / "cache").rglob("a.csv")).write_bytes(b"damaged")
    fetch("toy", tmp_path / "two", base_url=url)
    assert contents(tmp_path / "two") == FILES


@pytest.mark.parametrize("from_folder", [False, True])
def test_a_wrong_or_absent_file_leaves_nothing(origin, url, tmp_path, from_folder):
    where = {"from_dir": origin} if from_folder else {"base_url": url}
    (origin / "b.csv").write_bytes(b"changed")
    with pytest.raises(InputError, match=r"b\.csv.*hash is wrong"):
        fetch("toy", tmp_path / "out", **where)
    (origin / "b.csv").unlink()
    with pytest.raises(InputError, match=r"404|no such file"):
        fetch("toy", tmp_path / "out", **where)
    assert not (tmp_path / "out").exists()


def test_offline_says_what_to_get_and_where_to_put_it(origin, tmp_path):
    with pytest.raises(InputError) as caught:
        fetch("toy", tmp_path / "out")
    for part in (*(DATASETS["toy"].base_url + name for name in FILES), str(tmp_path / "out"), "--from DIR"):
        assert part in str(caught.value)


class Proxy(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_error(407)

    do_CONNECT = do_GET


def failure(tmp_path, **where):
    with pytest.raises(InputError) as caught:
        fetch("toy", tmp_path / "out", **where)
    assert "--from DIR" in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_is_told_from_a_network_that_is_down(origin, tmp_path, monkeypatch, scheme):
    closed = DATASETS["toy"].base_url
    address = closed.replace("http", scheme)
    assert "network may be down" in failure(tmp_path, base_url=address)
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.delenv("NO_PROXY", raising=False)
    monkeypatch.setenv(f"{scheme}_proxy", closed.replace("//", "//me:secret@"))
    message = failure(tmp_path, base_url=address)
    assert ("proxy cannot be reached" in message, "secret" in message) == (True, False)
    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(f"{scheme}_proxy", f"http://127.0.0.1:{server.server_port}")
        assert "proxy asks for a name and password" in failure(tmp_path, base_url=address)
        server.shutdown()


def test_certificates_are_told_from_a_network_that_is_down(url, tmp_path, monkeypatch):
    secure = url.replace("http", "https")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
    assert "file of certificates cannot be used" in failure(tmp_path, base_url=secure)

    def refuse(*arguments, **options):
        raise requests.exceptions.SSLError("certificate verify failed: self-signed certificate (_ssl.c:1006)")

    monkeypatch.setattr(requests, "get", refuse)
    message = failure(tmp_path, base_url=secure)
    assert "not trusted (self-signed certificate)" in message
    assert "REQUESTS_CA_BUNDLE" in message


def test_an_edited_file_is_not_replaced(origin, tmp_path):
    fetch("toy", tmp_path / "out", from_dir=origin)
    (tmp_path / "out" / "a.csv").write_bytes(b"one more year")
    with pytest.raises(InputError, match="already there"):
        fetch("toy", tmp_path / "out", from_dir=origin)
    assert (tmp_path / "out" / "a.csv").read_bytes() == b"one more year"


def test_names(tmp_path):
    assert (dataset_of("NARW_JS_inputs_2024.Rdata"), dataset_of("surveys.csv")) == ("narw", None)
    with pytest.raises(InputError, match="Did you mean 'narw'"):
        fetch("narv", tmp_path, from_dir=tmp_path)


def test_the_right_whale_hashes_match_the_published_files(shared_data, tmp_path):
    fetch("narw", tmp_path, from_dir=shared_data / "narw")
    assert contents(tmp_path) == contents(shared_data / "narw")
