"""With --page, tests that have passed on this source are not repeated, and docs/validation.md is written."""

import functools

import pytest

from tests.validation import evidence as store

_EVIDENCE = pytest.StashKey()
_SECONDS = pytest.StashKey()
_source = functools.cache(store.fingerprint)


def pytest_addoption(parser):
    parser.addoption("--page", action="store_true", help="Resume, and write docs/validation.md.")


@pytest.fixture
def evidence(request):
    return request.node.stash.setdefault(_EVIDENCE, store.Evidence())


def pytest_collection_modifyitems(config, items):
    for item in items if config.getoption("--page", False) else ():
        result = store.saved(item.nodeid, _source(item.path, item.name))
        if result and result["outcome"] == "passed":
            item.add_marker(
                pytest.mark.skip(reason="it has passed on this source; delete .validation to repeat it")
            )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    item.stash[_SECONDS] = item.stash.get(_SECONDS, 0) + report.duration
    if report.failed or (report.when == "call" and (report.passed or hasattr(report, "wasxfail"))):
        found = vars(item.stash.get(_EVIDENCE, store.Evidence()))
        outcome = "a known miss" if hasattr(report, "wasxfail") else report.outcome
        result = {
            "source": _source(item.path, item.name),
            "outcome": outcome,
            "seconds": item.stash[_SECONDS],
        }
        store.save(item.nodeid, result | found)
    return report


def pytest_sessionfinish(session):
    if session.config.getoption("--page", False) and getattr(session, "items", None):
        sections = {}
        for item in session.items:
            results = sections.setdefault(item.module.__doc__ or item.path.stem, {})
            results[item.name] = store.saved(item.nodeid, _source(item.path, item.name))
        (store.ROOT / "docs" / "validation.md").write_text(store.page(sections), encoding="utf-8")
