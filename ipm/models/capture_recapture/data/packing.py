"""Small tools for packing animals into few arrays, of few shapes."""

import math

import numpy as np


def distinct(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the distinct rows of these arrays, laid side by side.

    Return for each row the index of its distinct value, and for each distinct value the first row that has it.
    Rows are compared as strings of bytes, which is much quicker than `np.unique` along an axis.
    """
    as_bytes = [np.ascontiguousarray(column).reshape(len(column), -1).view(np.uint8) for column in columns]
    rows = np.concatenate(as_bytes, axis=1)
    strings = rows.view(f"V{rows.shape[1]}")[:, 0]
    _, examples, index = np.unique(strings, return_index=True, return_inverse=True)
    return index, examples


def next_power_of_two(count: int) -> int:
    """Return the least power of two that is no less than a positive count."""
    return 2 ** (count - 1).bit_length()


def padded(values: np.ndarray) -> np.ndarray:
    """Repeat values up to one of a few lengths, so that data of like size can share a compilation.

    The length is a multiple of 8, and of a quarter of the next power of two (a sixteenth, from 1,024 values on).
    """
    parts = 4 if len(values) < 1024 else 16
    step = max(next_power_of_two(len(values)) // parts, 8)
    return np.resize(values, math.ceil(len(values) / step) * step)


def animals_last(values: np.ndarray) -> np.ndarray:
    """Turn (animal, ...) into (..., 1, 1, animal), which broadcasts against the draws and nodes of a rate."""
    return np.ascontiguousarray(np.moveaxis(values, 0, -1)[..., None, None, :])


def looked_for(looked: np.ndarray) -> np.ndarray:
    """Turn (animal, time, secondary) effort into the layout of `animals_last`, with one animal if all are alike."""
    if (looked == looked[0]).all():
        looked = looked[:1]
    return animals_last(looked).astype(float)
