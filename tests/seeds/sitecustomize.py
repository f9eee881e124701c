"""Give every seeded NumPy generator other numbers, so that a test which passes by luck can be found.

The samplers, simulators and projections, and the tests themselves, all take their random numbers from
`numpy.random.default_rng`. When IPM_TEST_SEED is set, this file mixes that number into each seed. Equal seeds
still give equal numbers, and the seeds that configs and manifests show do not change.

Python runs a file of this name at start-up if its folder is on PYTHONPATH. That is how the shift reaches the
processes that a test starts. `tests/conftest.py` puts the folder there.
"""

import functools
import importlib.util
import os
import sys


def shift_seeds(random, shift):
    """Replace `default_rng` in the module `numpy.random` by one that mixes `shift` into its seed."""
    original = random.default_rng

    @functools.wraps(original)
    def default_rng(seed=None):
        if seed is None or isinstance(seed, random.Generator | random.BitGenerator):
            return original(seed)
        if not isinstance(seed, random.SeedSequence):
            seed = random.SeedSequence(seed)
        return original([shift, *seed.generate_state(4)])

    random.default_rng = default_rng


class ShiftOnImport:
    """This import hook waits for `numpy.random`, because some tests check that a command does not load NumPy."""

    def __init__(self, shift):
        self.shift = shift

    def find_spec(self, name, path=None, target=None):
        if name != "numpy.random":
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        load = spec.loader.exec_module

        def load_and_shift(module):
            load(module)
            shift_seeds(module, self.shift)

        spec.loader.exec_module = load_and_shift
        return spec


if __name__ == "sitecustomize" and os.environ.get("IPM_TEST_SEED"):
    sys.meta_path.insert(0, ShiftOnImport(int(os.environ["IPM_TEST_SEED"])))
