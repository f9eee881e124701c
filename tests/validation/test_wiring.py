"""The wiring of a model

A model names its functions without importing them, so that the command line starts quickly. Each fault below is planted
in the wiring of `cibw`, and the type checker must refuse it.
"""

import subprocess
import sys

FAULTS = {
    "A wrong name": ("rooms.report.charts", "rooms.report.chartz", 'no attribute "chartz"'),
    "A wrong room": ("rooms.data.load", "rooms.date.load", 'no attribute "date"'),
    "A wrong signature": (
        "methods=rooms.report.methods",
        "methods=rooms.report.tables",
        'Argument "methods"',
    ),
}


def test_the_type_checker_refuses_faults_in_the_wiring_of_cibw(root, tmp_path, evidence):
    wiring = "ipm/models/cibw/__init__.py"
    source = (root / wiring).read_text(encoding="utf-8")
    for right, wrong, _ in FAULTS.values():
        assert source.count(right) == 1
        source = source.replace(right, wrong)
    (tmp_path / "faulty.py").write_text(source, encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--shadow-file", wiring, tmp_path / "faulty.py"]
    errors = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
    for what, (_, _, message) in FAULTS.items():
        evidence.row(what, "refused", "refused" if message in errors else "accepted", message in errors)
    assert all(message in errors for _, _, message in FAULTS.values()), errors
