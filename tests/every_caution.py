"""A pytest plugin that fails a run of the whole suite if some caution fired in no test.

`make test` loads it with `-p tests.every_caution`. It finds in the source each place that makes a caution, and it
records the call stack of each caution that the tests make. A place has fired if it was on such a stack. A place that
takes its subject from a fixed list must have fired with each subject.
"""

import ast
import functools
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from ipm.cautions import Caution

ROOT = Path(__file__).parent.parent

MAKERS = {"Caution.of": (1, "subject"), "doubt": (0, "fault"), "Finding.of": (0, "check")}
"""The calls that name a caution, each with the position and the keyword of its subject."""

LISTED_SUBJECTS = {
    ("ipm/models/hobbs_pva", "name"): ("hunt_immature", "hunt_male"),
    ("ipm/parts/stock/surveys", "f'{source.key}.{column}'"): (".estimate", ".cv", ".year", ".census"),
    ("ipm/models/sle", "source"): ("carcasses", "necropsies", "harvest"),
}
"""The endings of the ids that a place can give, by its package and the expression of its subject. A subject that
is not listed here or spelt out in the call is taken to be open, as the name of a parameter or of a file is."""

BY_CHANCE = ("tests/models/test_conformance.py", "tests/release/", "tests/report/test_browser.py")
"""These make very short fits and do not look at the cautions, which fire there only by the luck of a seed."""


class Place(NamedTuple):
    """A call that makes a caution whose id has this ending. A finding becomes a caution later, in another place."""

    file: str
    lines: range
    ending: str
    is_finding: bool

    def has_fired(self, fired):
        """`fired` holds an id, a file and a line for each frame of each stack."""
        return any(
            name.endswith(self.ending) and (self.is_finding or (file == self.file and line in self.lines))
            for name, file, line in fired
        )

    def __str__(self):
        return f"{self.file}:{self.lines.start} {self.ending.lstrip(':')}".strip()


def endings(file, subject):
    if isinstance(subject, ast.Constant):
        return [f":{subject.value}"]
    if isinstance(subject, ast.IfExp):
        return endings(file, subject.body) + endings(file, subject.orelse)
    for (package, expression), listed in LISTED_SUBJECTS.items():
        if file.startswith(package) and ast.unparse(subject) == expression:
            return list(listed)
    return [""]


def places_in(file, source):
    for call in ast.walk(ast.parse(source)):
        if not isinstance(call, ast.Call):
            continue
        called = ast.unparse(call.func)
        lines = range(call.lineno, call.end_lineno + 1)
        if called == "Caution":
            yield Place(file, lines, "", False)
        for maker, (position, keyword) in MAKERS.items():
            if called == maker or called.endswith(f".{maker}"):
                named = [given.value for given in call.keywords if given.arg == keyword]
                subject = named[0] if named else call.args[position]
                for ending in endings(file, subject):
                    yield Place(file, lines, ending, maker == "Finding.of")


@functools.cache
def all_places():
    places = []
    for path in sorted([*ROOT.glob("ipm/**/*.py"), *ROOT.glob("cli/**/*.py")]):
        places += places_in(path.relative_to(ROOT).as_posix(), path.read_text(encoding="utf-8"))
    return places


def record_cautions(monkeypatch, fired):
    """Add each caution that is made from now on to the set `fired`, once for each frame of its stack."""
    create = Caution.__init__

    def create_and_record(caution, *arguments, **keywords):
        create(caution, *arguments, **keywords)
        frame = sys._getframe(1)
        while frame:
            path = Path(frame.f_code.co_filename)
            if path.is_relative_to(ROOT) and "site-packages" not in path.parts:
                fired.add((caution.id, path.relative_to(ROOT).as_posix(), frame.f_lineno))
            frame = frame.f_back

    monkeypatch.setattr(Caution, "__init__", create_and_record)


_fired = set()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A test that needs other people's data does not count, because it is skipped where they are absent."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        if not item.nodeid.startswith(BY_CHANCE) and "shared_data" not in item.fixturenames:
            record_cautions(monkeypatch, _fired)
        return (yield)


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    """Gather what a worker of pytest-xdist recorded."""
    _fired.update(map(tuple, getattr(node, "workeroutput", {}).get("fired_cautions", [])))


def unfired():
    return [place for place in all_places() if not place.has_fired(_fired)]


def pytest_sessionfinish(session, exitstatus):
    if hasattr(session.config, "workeroutput"):
        session.config.workeroutput["fired_cautions"] = list(_fired)
    elif exitstatus == pytest.ExitCode.OK and unfired():
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    if places := unfired():
        terminalreporter.section("FAILED: these cautions fired in no test", red=True)
        for place in places:
            terminalreporter.line(str(place))
