"""Holding the libraries' own thread pools to one thread, so that a fit is the same on any machine."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from wristlab.data_schemas.notes import log


@cache
def _native_pools() -> ThreadpoolController:
    """The thread pools of BLAS and OpenMP.

    They are found once, since listing libraries on one thread while another loads one can deadlock.
    """
    import imblearn.ensemble  # noqa: F401 (only libraries that are loaded are found)
    import sklearn.cluster  # noqa: F401

    return ThreadpoolController()


@contextmanager
def fitting_in_threads() -> Iterator[None]:
    """Hold BLAS and OpenMP to a thread each, so that results and load depend only on wristlab's own threads.

    scikit-learn swaps the process's warning filters as it fits, which threads leave in disarray. So they are restored
    afterwards, and what it warns of meanwhile goes to the debug log.
    """
    with _native_pools().limit(limits=1), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: log.debug("%s", message)
        yield


@contextmanager
def one_openmp_thread() -> Iterator[None]:
    """Hold OpenMP to one thread here. Its limit belongs to the calling thread, so a new one starts without any."""
    with _native_pools().limit(limits=1, user_api="openmp"):
        yield
