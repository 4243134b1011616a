"""The cache of compiled kernels, on a small package that each test writes."""

import errno
import importlib
import logging
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from wristlab.preprocessing.runtime import kernel_cache

HEADER = "import numpy as np\nfrom wristlab.preprocessing.runtime.compiled import kernel\n"
FAR = "GAIN = 2\nOFFSET = 10\nTABLE = np.array([100, 0])\n@kernel\ndef bump(value):\n    return value + 1000\n"
NEAR = """import far
from far import GAIN, TABLE, bump
@kernel
def scaled(value):
    return bump(GAIN * value + far.OFFSET + TABLE.max())
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the package afresh and call its kernel. Gives the result, and whether it came from the cache."""
    (tmp_path / "far.py").write_text(HEADER + FAR)
    (tmp_path / "near.py").write_text(HEADER + NEAR)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("WRISTLAB_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    kernel_cache._say_compiling.cache_clear()
    kernel_cache._warn_not_stored.cache_clear()

    def call(value=1):
        scaled = importlib.import_module("near").scaled
        result = scaled(value)
        del sys.modules["near"], sys.modules["far"]
        return result, bool(scaled.tuned.stats.cache_hits)

    return call


def test_the_first_run_compiles_and_says_so_once(run, caplog):
    with caplog.at_level(logging.INFO, "wristlab"):
        assert [run(), run(), run(0.5)] == [(1112, False), (1112, True), (1111, False)]
    assert caplog.text.count("Compiling") == 1


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-9], lambda data: data[:999] + data[:998:-1]])
def test_a_damaged_file_is_compiled_again_and_mended(run, tmp_path, damage):
    run()
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(1112, False), (1112, True)]


def test_a_full_disk_or_quota_means_compiling_in_memory(run, tmp_path, monkeypatch, caplog):
    def write_in_part(path, data):
        path.write_text("the start")
        raise OSError(errno.EDQUOT, "over quota")

    monkeypatch.setattr(Path, "write_bytes", write_in_part)
    assert run() == (1112, False) and caplog.text.count("NUMBA_CACHE_DIR") == 1
    assert not list((tmp_path / "__pycache__").iterdir())


def test_an_install_that_cannot_be_written_uses_the_users_folder(run, tmp_path):
    (tmp_path / "__pycache__").touch()
    assert [run(), run()] == [(1112, False), (1112, True)] and list((tmp_path / "home").rglob("scaled.*.nbc"))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [("= 2", "= 3", 1113), ("= 10", "= 20", 1122), ("[100", "[200", 1212), ("+ 1000", "- 1000", -888)],
)
def test_a_change_in_another_file_leaves_no_stale_kernel(run, tmp_path, old, new, expected):
    run()
    (tmp_path / "far.py").write_text(HEADER + FAR.replace(old, new))
    assert run() == (expected, False)


def test_another_numba_compiles_its_own(run, monkeypatch):
    run()
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert run() == (1112, False)


def test_jobs_on_different_processors_share_a_folder(run, tmp_path):
    shown = "near.scaled(1), bool(near.scaled.tuned.stats.cache_hits), 'scipy.linalg' in sys.modules"
    program = f"import sys, near; print({shown})"

    def start(**processor):
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "shared")} | processor
        return subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, env=settings, stdout=subprocess.PIPE)

    def outputs():
        return [job.communicate()[0].split() for job in (start(), start(NUMBA_CPU_NAME="generic"))]

    assert [words[:2] for words in outputs()] == [[b"1112", b"False"]] * 2
    assert outputs() == [[b"1112", b"True", b"False"]] * 2  # and loading leaves the compiler's imports alone
    assert len(list((tmp_path / "shared").rglob("scaled.*.nbc"))) == 2
