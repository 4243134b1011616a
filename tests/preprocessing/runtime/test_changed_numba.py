"""Each private part of numba that wristlab uses is broken in turn, and the public way must give the same results."""

import pickle
import sys

import numba
import numpy as np
import pytest
from numba.core import compiler

from wristlab.preprocessing import features, runtime
from wristlab.preprocessing.features import fft, lanes, spectrum
from wristlab.preprocessing.runtime import compiled, instructions, kernel_cache

VALUES = np.float32([3, -7, 5, 1])


@pytest.fixture(autouse=True)
def fresh(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(spectrum, "_own_transform", spectrum._OwnTransform())
    compiled.warn_of_slower_path.cache_clear()


def broken(*_):
    raise AttributeError("this numba has no such thing")


def hide(monkeypatch, package, name):
    """Make importing one of our modules fail, as it would if something that it imports from numba were gone."""
    monkeypatch.setitem(sys.modules, f"{package.__name__}.{name}", None)


def new_kernel():
    """A kernel that calls another, and doubles its array in place, so that a second call would show."""

    @compiled.inner_kernel
    def doubled(value):
        return value + value

    @compiled.scanning_kernel
    def double_all(values):
        for index in range(len(values)):
            values[index] = doubled(values[index])

    return double_all


def doubles(kernel):
    values = VALUES.copy()
    kernel(values)
    return values.tolist() == [6, -14, 10, 2]


def test_the_installed_numba_needs_no_fallback(caplog):
    first, second = new_kernel(), new_kernel()
    assert doubles(first) and doubles(second) and second.tuned.stats.cache_hits
    assert spectrum._own_transform.power(np.ones(100, np.float32), np.array([0]), VALUES[:1], 100, 9) is not None
    assert not caplog.records


@pytest.mark.parametrize(
    "damage",
    [
        lambda patch: hide(patch, runtime, "kernel_cache"),
        lambda patch: patch.setattr(kernel_cache, "serialize", None),
        lambda patch: patch.setattr(compiler.CompileResult, "_reduce", broken),
        lambda patch: patch.setattr(kernel_cache._KernelCache, "load_overload", broken),
        lambda patch: patch.setattr(compiled, "_NO_NEW_ARRAYS", {"_renamed_option": False}),
    ],
    ids=["cache-import", "serialising", "saving", "cache-interface", "option"],
)
def test_a_kernel_outlives_a_broken_private_part(damage, monkeypatch, caplog):
    damage(monkeypatch)
    kernel = new_kernel()
    assert doubles(kernel) and doubles(kernel)
    assert caplog.text.count("will be slower") == 1


def test_stored_code_that_cannot_be_loaded_is_compiled_again(monkeypatch, caplog):
    assert doubles(new_kernel())
    monkeypatch.setattr(compiler.CompileResult, "_rebuild", broken)
    assert doubles(new_kernel()) and "will be slower" in caplog.text


@pytest.mark.parametrize("when", ["imported", "compiled"])
def test_the_larger_of_two_outlives_its_instruction(when, monkeypatch, caplog):
    if when == "imported":
        hide(monkeypatch, runtime, "instructions")
    else:
        monkeypatch.setattr(instructions, "ir", None)
    larger = compiled._Extreme(compiled._larger, "llvm.maxnum")
    largest = compiled.vector_kernel(lambda values: larger(larger(values[0], values[1]), values[2]))
    assert largest(VALUES) == 5 and "will be slower" in caplog.text


@pytest.mark.parametrize("when", ["imported", "compiled"])
def test_the_spectrum_outlives_the_lanes(when, monkeypatch, caplog):
    values = np.random.default_rng(0).normal(1, 0.3, 3000).astype(np.float32)
    arguments = (values, np.array([0, 1000, 2000]), values.reshape(3, -1).mean(axis=1), 1000, 155)
    usual = spectrum.low_power(*arguments)
    if when == "imported":
        hide(monkeypatch, features, "lanes")
        monkeypatch.delitem(sys.modules, fft.__name__)
    else:
        monkeypatch.setattr(lanes, "_address", broken)
        load = lanes.load
        monkeypatch.setattr(fft, "_transform", compiled.vector_kernel(lambda *given: load(given[8], 0)))
    np.testing.assert_allclose(spectrum.low_power(*arguments), usual, rtol=1e-4, atol=1e-6 * usual.mean())
    assert caplog.text.count("will be slower") == 1


def test_a_kernels_own_error_is_raised_and_it_is_not_run_again(caplog):
    @compiled.kernel
    def count_and_fail(calls):
        calls[0] += 1
        raise ValueError("refused")

    calls = np.zeros(1)
    with pytest.raises(ValueError, match="refused"):
        count_and_fail(calls)
    assert calls[0] == 1 and not caplog.records


def test_a_kernel_that_is_wrong_either_way_does_not_blame_numba(caplog):
    wrong = compiled.kernel(lambda values: values.no_such_attribute)
    with pytest.raises(numba.TypingError):
        wrong(VALUES)
    assert wrong.tuned is not None and not caplog.records


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(fft._transform)) is fft._transform
