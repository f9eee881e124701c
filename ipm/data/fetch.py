"""Public data sets that may not be shipped: download them, check their hashes, and keep a copy."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ipm.errors import InputError, suggest
from ipm.files import cache_dir, replace_file, sha256

_TIMEOUT_SECONDS = 20


@dataclass(frozen=True)
class Dataset:
    description: str
    base_url: str
    files: Mapping[str, str]
    """The SHA-256 of each file, by name."""


DATASETS = {
    "narw": Dataset(
        description="North Atlantic right whale sightings to 2024 and calf counts (D. Linden, NOAA; "
        "sightings by the North Atlantic Right Whale Consortium and the New England Aquarium)",
        base_url="https://raw.githubusercontent.com/NEFSC/PSD-NARW_popsize/"
        "a836496c5b1597f6d96bbdfcff6e0d3fba7699a8/data/",
        files={
            "NARW_JS_inputs_2024.Rdata": "e888c8e92890af6bd8c6e11b0f5a50c3ce850ee38f0eefffa75f9dd79440586b",
            "Calves_Observed_1990-present.csv": (
                "aeafc15782217d491c1b97c721682dbebcc61394c243a4467e6260e1a6af73d8"
            ),
            "sightings_NARW_1990-2024.csv": (
                "cad75351de2281133e5cc00279a2011a89894a2fa9e43de1722b57f3b01b60da"
            ),
        },
    )
}


def dataset_of(filename: str) -> str | None:
    """Return the data set that has a file of this name."""
    return next((name for name, dataset in DATASETS.items() if Path(filename).name in dataset.files), None)


def fetch(
    name: str, destination: Path, *, from_dir: Path | None = None, base_url: str | None = None
) -> list[Path]:
    """Put a data set's files in `destination`, from the cache, from `from_dir` or from the network.

    Nothing is placed until every file has passed its check, and a file that differs is never replaced.
    """
    if name not in DATASETS:
        raise InputError(f"there is no data set {name!r}", mend=suggest(name, DATASETS))
    files = DATASETS[name].files
    destination = Path(destination)
    try:
        wanted = [file for file, digest in files.items() if not _in_place(destination / file, digest)]
        if from_dir is not None:
            origins = [_from_folder(Path(from_dir) / file, name) for file in wanted]
        else:
            url = (base_url or DATASETS[name].base_url).rstrip("/")
            origins = [_download(name, file, url, destination) for file in wanted]
        for origin, file in zip(origins, wanted, strict=True):
            replace_file(destination / file, origin.read_bytes())
    except OSError as error:
        mend = "Check the folder's permissions and free space."
        raise InputError(str(error.strerror or error), error.filename or destination, mend) from error
    return [destination / file for file in files]


def _in_place(path: Path, digest: str) -> bool:
    if path.exists() and sha256(path) != digest:
        mend = "Move it away, or fetch into another folder."
        raise InputError("this file is already there, and differs from the published one", path, mend)
    return path.exists()


def _from_folder(path: Path, name: str) -> Path:
    dataset = DATASETS[name]
    mend = f"Download {dataset.base_url}{path.name} into that folder, and do not save it from a spreadsheet."
    if not path.is_file():
        raise InputError("there is no such file", path, mend)
    if sha256(path) != dataset.files[path.name]:
        raise InputError("the file differs from the published one (its SHA-256 hash is wrong)", path, mend)
    return path


def _download(name: str, file: str, url: str, destination: Path) -> Path:
    import pooch
    import requests

    files = DATASETS[name].files
    cache = cache_dir() / "datasets" / name
    addresses = "".join(f"\n  {url}/{each}" for each in files)
    mend = (
        f"Or get these files another way:{addresses}\n"
        f"Put them in {destination}, or in any folder DIR and run `ipm fetch {name} --from DIR`."
    )
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        return Path(
            pooch.retrieve(f"{url}/{file}", f"sha256:{files[file]}", file, cache, downloader=downloader)
        )
    except requests.RequestException as error:
        cause, remedy = _cause(error)
        raise InputError(f"{file} could not be downloaded: {cause}", mend=f"{remedy} {mend}") from error
    except OSError as error:
        if "TLS" not in str(error):
            raise
        remedy = "Correct REQUESTS_CA_BUNDLE or CURL_CA_BUNDLE."
        raise InputError(
            f"the file of certificates cannot be used ({error})", mend=f"{remedy} {mend}"
        ) from error
    except ValueError as error:
        problem = f"the download of {file} differs from the published file (its SHA-256 hash is wrong)"
        remedy = "A network may send its sign-in page instead: try the address in a browser."
        raise InputError(problem, mend=f"{remedy} {mend}") from error


def _cause(error: OSError) -> tuple[str, str]:
    """Say why a request failed, and the remedy. A proxy's address can hold a password, so it is never shown."""
    from requests import exceptions

    status = getattr(getattr(error, "response", None), "status_code", None)
    proxy = "Check HTTPS_PROXY, HTTP_PROXY and NO_PROXY, or the system's proxy settings."
    if status == 407 or re.search(r"failed: 407\b", str(error)):
        return "the proxy asks for a name and password (407)", proxy
    if isinstance(error, exceptions.ProxyError | exceptions.InvalidProxyURL) or "SOCKS" in str(error):
        return "the proxy cannot be reached, or refused the connection", proxy
    if isinstance(error, exceptions.SSLError):
        reason = re.search(r"certificate verify failed: ([^(]*[^( ])", str(error))
        return (
            f"the server's certificate is not trusted ({reason[1]})"
            if reason
            else "the secure connection (TLS) failed",
            "Check the computer's clock. If your organisation inspects connections, set REQUESTS_CA_BUNDLE to its "
            "certificate file.",
        )
    if status:
        return f"the server answered {status}", "Try again later."
    if isinstance(error, exceptions.ReadTimeout):
        return f"the server did not answer within {_TIMEOUT_SECONDS} seconds", "Try again later."
    return "the network may be down", "Check the connection. Behind a proxy, set HTTPS_PROXY."
