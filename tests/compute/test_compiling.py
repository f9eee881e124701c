"""The cache must spare work where it can, and never change an answer."""

import importlib.util
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from scipy import stats

import ipm
from ipm import source
from ipm.compute.compiling import processor, programs, store
from ipm.config import Prior, normal

SOURCE = """
import math
from functools import partial
from typing import NamedTuple
import jax
import numpy
from ipm.compute.compiling import jit_small
from ipm.priors.draws import quantile
from ipm.priors.sites import PriorDensity

TRACED = []

class Spec(NamedTuple):
    prior: object
    power: int = 1
    reads: str = ""

@partial(jax.jit, static_argnums=0)
def inner(prior, x):
    return PriorDensity(prior, {}).log_prob(x)

@jit_small
def density(spec, x):
    TRACED.append(spec.reads)
    prior = PriorDensity(spec.prior, {})
    if spec.reads == "sd":
        return x * spec.prior.sd
    if spec.reads == "median":
        return x * quantile(spec.prior, 0.5)
    if spec.reads == "bound":
        return x * math.floor(float(prior.low))
    if spec.reads == "inner":
        return inner(spec.prior, x)
    if spec.reads == "constant":
        return x * numpy.arange(2.0 * spec.power, 2.0 * spec.power + 200).reshape(-1, 2)
    if spec.reads == "lapack":
        return jax.numpy.linalg.cholesky(jax.numpy.diag(x)).diagonal()
    return FACTOR * prior.log_prob(x) ** spec.power
"""
X = np.array([3.0, 4.0])


@pytest.fixture
def process(tmp_path, monkeypatch):
    """A package of one file, imported afresh at each call as a new process would."""
    package = tmp_path / "package"
    package.mkdir()
    monkeypatch.setenv("IPM_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(source, "PACKAGE", package)

    def start(factor=1):
        path = package / "toy.py"
        path.write_text(f"FACTOR = {factor}\n{SOURCE}")
        monkeypatch.setattr(ipm, "_IMPORTED_AT", time.time())
        source._hash_of.cache_clear()
        toy = importlib.util.module_from_spec(importlib.util.spec_from_file_location("toy", path))
        monkeypatch.setitem(sys.modules, "toy", toy)
        exec(compile(path.read_text(), path, "exec"), toy.__dict__)
        return toy

    return start


def entries(tmp_path):
    return sorted((tmp_path / "cache" / "compiled").iterdir())


def test_new_values_and_new_numbers_of_a_prior_are_neither_traced_nor_compiled(process, monkeypatch):
    toy = process()
    toy.density(toy.Spec(normal(0, 1, lower=0)), X)
    monkeypatch.setattr(programs, "compile_small", None)
    toy = process()
    found = toy.density(toy.Spec(normal(2, 3, lower=0.5)), X + 1)
    np.testing.assert_allclose(found, stats.truncnorm(-0.5, np.inf, 2, 3).logpdf(X + 1))
    assert not toy.TRACED


def test_a_changed_source_structure_family_or_shape_gives_its_own_answer(process):
    toy, expected = process(), stats.norm.logpdf(X)
    np.testing.assert_allclose(toy.density(toy.Spec(normal(0, 1)), X), expected)
    toy = process(factor=2)
    np.testing.assert_allclose(toy.density(toy.Spec(normal(0, 1)), X), 2 * expected)
    toy = process()
    np.testing.assert_allclose(toy.density(toy.Spec(normal(0, 1), power=2), X), expected**2)
    np.testing.assert_allclose(toy.density(toy.Spec(normal(0, 1)), X[:1]), expected[:1])
    cauchy = Prior(dist="cauchy", location=0, scale=1)
    np.testing.assert_allclose(toy.density(toy.Spec(cauchy), X), stats.cauchy.logpdf(X))


@pytest.mark.parametrize("reads", ["sd", "median", "bound", "inner"])
def test_what_a_model_reads_of_a_prior_is_never_stale(process, reads):
    for mean, sd, lower, known in [(0, 1, 1, False), (1, 2, 2, False), (0, 1, 1, True)]:
        toy, exact = process(), stats.truncnorm((lower - mean) / sd, np.inf, mean, sd)
        expected = {"sd": X * sd, "median": X * exact.median(), "bound": X * lower, "inner": exact.logpdf(X)}
        found = toy.density(toy.Spec(normal(mean, sd, lower=lower), reads=reads), X)
        np.testing.assert_allclose(found, expected[reads])
        assert known == (not toy.TRACED)


def test_programs_that_differ_only_in_a_constant_array_are_told_apart(process):
    toy = process()
    for power in (1, 2):
        assert toy.density(toy.Spec(normal(0, 1), power, "constant"), X)[0, 0] == 6 * power


def test_code_edited_while_it_runs_is_not_kept_under_its_new_name(process, tmp_path):
    toy = process()
    time.sleep(0.02)
    (tmp_path / "package" / "toy.py").write_text(f"FACTOR = 2\n{SOURCE}")
    toy.density(toy.Spec(normal(0, 1)), X)
    toy = process(factor=2)
    np.testing.assert_allclose(toy.density(toy.Spec(normal(0, 1)), X), 2 * stats.norm.logpdf(X))


@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:-9] + bytes(9)])
def test_a_damaged_entry_heals(process, tmp_path, monkeypatch, damage):
    def answers():
        toy = process()
        np.testing.assert_allclose(toy.density(toy.Spec(normal(0, 1)), X), stats.norm.logpdf(X))
        return toy.TRACED

    answers()
    assert len(entries(tmp_path)) == 2
    for path in entries(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
        assert answers()
    monkeypatch.setattr(programs, "compile_small", None)
    assert not answers()


def test_a_cache_that_cannot_be_written_only_costs_time(process, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    toy = process()
    np.testing.assert_allclose(toy.density(toy.Spec(normal(0, 1), reads="lapack"), X), np.sqrt(X))


def test_the_cache_is_bounded_and_keeps_what_is_used(process, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 3500)
    for age, key in enumerate("abc"):
        store.write(key, bytes(1000))
        os.utime(tmp_path / "cache" / "compiled" / key, (age, age))
    store.read("a")
    store.write("d", bytes(1000))
    assert [path.name for path in entries(tmp_path)] == ["a", "c", "d"]


def test_a_reader_among_writers_sees_one_whole_entry(process):
    def write_and_read(i):
        store.write("key", bytes([i]) * 200_000)
        return len(set(store.read("key")))

    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(write_and_read, range(24))) == {1}


@pytest.mark.parametrize("first", [-3.0, 0.0, 1e200])
def test_a_function_in_parts_keeps_its_value_and_gradient(first):
    def function(x):
        return (x[1:] ** 3).sum() + jax.numpy.tanh(x[0])

    x = np.array([first, 0.3, -1.7])
    whole, parts = (jax.value_and_grad(f)(x) for f in (function, programs.in_parts(function)))
    np.testing.assert_array_equal(np.append(*whole), np.append(*parts))


@pytest.mark.parametrize("first", [-3.0, 0.0, 1e200, np.inf, -np.inf])
def test_a_gradient_that_is_compiled_apart_is_unchanged_and_keeps_its_loop(first):
    def function(x):
        return (x[1:] ** 3).sum() + jax.numpy.tanh(x[0])

    x = np.array([first, 0.3, -1.7])
    apart = programs.apart(function)
    compiled = jax.jit(jax.value_and_grad(lambda x: 2 * apart(x))).lower(x).compile()
    expected = 2 * np.append(*jax.value_and_grad(function)(x))
    np.testing.assert_allclose(np.append(*compiled(x)), expected, rtol=1e-14)
    assert apart(x) == function(x)
    assert " while(" in compiled.as_text()


AMD = "processor : 0\nvendor_id : AuthenticAMD\ncpu family : 26\nmodel : 2\ncpu MHz : 2596.1\nflags : avx2 sse4a\n"


@pytest.mark.parametrize(
    ("old", "new", "is_shared"),
    [
        ("AuthenticAMD", "GenuineIntel", False),
        ("model : 2", "model : 17", False),
        (" sse4a", "", False),
        ("2596.1", "3100.0", True),
    ],
)
def test_only_like_processors_share_compiled_code(process, tmp_path, monkeypatch, old, new, is_shared):
    monkeypatch.setattr(processor.platform, "system", lambda: "Linux")
    monkeypatch.setattr(processor, "_LINUX_LIST", tmp_path / "cpuinfo")
    monkeypatch.setattr(programs, "describe_processor", processor.describe_processor.__wrapped__)
    for listing in (AMD, AMD.replace(old, new)):
        (tmp_path / "cpuinfo").write_text(listing)
        toy = process()
        toy.density(toy.Spec(normal(0, 1)), X)
    assert len(list((tmp_path / "cache" / "compiled").iterdir())) == (2 if is_shared else 4)


def test_with_the_cache_off_nothing_is_read_or_written(process, tmp_path, monkeypatch):
    def is_traced():
        toy = process()
        assert np.allclose(toy.density(toy.Spec(normal(0, 1)), X), stats.norm.logpdf(X))
        return bool(toy.TRACED)

    monkeypatch.setenv("IPM_NO_CACHE", "1")
    assert is_traced()
    assert not (tmp_path / "cache").exists()
    monkeypatch.setenv("IPM_NO_CACHE", "0")
    assert is_traced()
    assert not is_traced()
    monkeypatch.setenv("IPM_NO_CACHE", "1")
    assert is_traced()
