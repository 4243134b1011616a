"""The entry point. Exit status: 0 done, 1 failed, 2 wrong usage, 130 interrupted."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import wristlab
from wristlab.data_schemas.errors import UsageError, WristlabError

from .parser import build_parser

_DONE = 0
_FAILED = 1
_WRONG_USAGE = 2
_INTERRUPTED = 130

_log = logging.getLogger("wristlab")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Without `argv` it is the process's own command line."""
    owns_process = argv is None
    words = sys.argv[1:] if argv is None else argv
    # wristlab runs its own threads and processes; pools of native threads beneath them would only compete.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if owns_process:
        gc.disable()  # until `_import_quickly` is done
    names_a_command = bool(words) and not words[0].startswith("-")
    arguments = vars(build_parser(with_settings=names_a_command).parse_args(words))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")

    debug = bool(os.environ.get("WRISTLAB_DEBUG"))
    with _logging_to_stderr(arguments.pop("quiet", False), debug):
        try:
            return _run(arguments, owns_process)
        except KeyboardInterrupt:
            print("\nInterrupted. Run the same command again to go on.", file=sys.stderr, flush=True)
            os._exit(_INTERRUPTED)  # a normal exit would wait for the folds that threads are still fitting
        except Exception as error:
            return _report(error, debug)


def _run(arguments: dict[str, Any], owns_process: bool) -> int:
    """Call the function of the command that the parsed `arguments` name. Returns the exit status."""
    command = arguments.pop("command")
    if owns_process:
        _import_quickly(command)
    run = arguments.pop("run")
    return run(**arguments) or _DONE


def _import_quickly(command: str) -> None:
    """Import a command's code, and have the garbage collector pass over it for good.

    Imports make many objects and no garbage. Searching those, then and at exit, costs a tenth of a `score`.
    """
    getattr(wristlab, command, None)
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)


def _report(error: Exception, debug: bool) -> int:
    """Say in one line what went wrong, with a traceback only if `debug` asks for one. Returns the exit status."""
    if isinstance(error, WristlabError):
        _log.error("%s", error)
    elif isinstance(error, BrokenPipeError):
        # The reader, such as `head`, has had enough. Python would complain when it flushes the rest at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    elif isinstance(error, MemoryError):
        _log.error("out of memory. Give fewer --jobs, or use a larger machine.")
    elif isinstance(error, OSError):
        remedy = "Check the path, its permissions and the free space"
        _log.error("%s: %s. %s.", error.filename, error.strerror, remedy, exc_info=debug)
    else:
        remedy = "Please report it, run again with WRISTLAB_DEBUG=1"
        _log.error("a fault in wristlab (%r). %s.", error, remedy, exc_info=debug)
    return _WRONG_USAGE if isinstance(error, UsageError) else _FAILED


class _ToStderr(logging.Handler):
    """Writes to stderr without breaking a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        """Write one message, after "warning: " or "error: " if it is one."""
        from tqdm import tqdm

        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        tqdm.write(prefix + self.format(record), sys.stderr)


@contextmanager
def _logging_to_stderr(quiet: bool, debug: bool) -> Iterator[None]:
    """Show wristlab's messages on stderr, and only there, for as long as a command runs."""
    if quiet:
        _log.setLevel(logging.WARNING)
    elif debug:
        _log.setLevel(logging.DEBUG)
    else:
        _log.setLevel(logging.INFO)
    handler = _ToStderr()
    _log.addHandler(handler)
    _log.propagate = False
    try:
        yield
    finally:
        _log.removeHandler(handler)
        _log.setLevel(logging.NOTSET)
        _log.propagate = True
