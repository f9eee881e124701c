"""IPM_TEST_SEED must really change the random numbers, or `make test-seeds` would prove nothing."""

import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import sys
assert "numpy" not in sys.modules
import numpy as np
seeds = 1, 1, 2, [1, 2], np.random.SeedSequence(1, spawn_key=(3,))
print(*(np.random.default_rng(seed).random() for seed in seeds))
"""


def first_numbers(shift):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "IPM_TEST_SEED": shift}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, check=True)
    return done.stdout.split()


def test_each_shift_gives_other_numbers_and_equal_seeds_stay_equal():
    runs = [first_numbers(shift) for shift in ("", "1", "2")]
    assert all(numbers[0] == numbers[1] for numbers in runs)
    assert len({number for numbers in runs for number in numbers}) == 3 * 4
