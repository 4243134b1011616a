"""Running jobs on a Dask cluster whose workers see the same files."""

from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any, TypeVar
from uuid import uuid4

from wristlab.data_schemas.errors import FileError, UsageError

from .inputs import Input
from .jobs import Job, JobResult, unexpected, worker_died

try:
    from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker
except ImportError:
    raise UsageError("--scheduler needs Dask: install wristlab with its [dask] extra") from None

Task = TypeVar("Task", Job, Input)
# Enough are submitted to keep every thread busy, and no more, so that the scheduler stays quick at any size.
_IN_FLIGHT_A_THREAD = 2
_LEAST_IN_FLIGHT = 8
_CONNECT_TIMEOUT_S = 15
_REMEDY = "Check the address, and that the scheduler and workers run this version of wristlab"


class _Holder(WorkerPlugin):
    """Carries the models to each worker once, also to workers that join later."""

    def __init__(self, runner: Callable[[Any], JobResult]) -> None:
        self.runner = runner


def _run(plugin_name: str, task: Job | Input) -> JobResult:
    """Do one task on a worker, with the runner that the named plugin brought there."""
    holder: Any = get_worker().plugins[plugin_name]
    return holder.runner(task)


def run_on_cluster(
    runner: Callable[[Task], JobResult], tasks: Sequence[Task], address: str
) -> Generator[tuple[Task, JobResult], None, None]:
    """Yield each task with its result, as it ends. Dask gives the task of a lost worker to another."""
    if not tasks:
        return
    plugin_name = f"wristlab-{uuid4().hex}"
    waiting = iter(tasks)
    running: dict[Any, Task] = {}
    with _connect(address) as client:
        _send_runner(client, runner, plugin_name, address)
        finished = as_completed(loop=client.loop)

        def top_up() -> None:
            """Submit tasks until the cluster, at its present size, has enough in flight."""
            threads = sum(client.nthreads().values())
            room = max(_LEAST_IN_FLIGHT, _IN_FLIGHT_A_THREAD * threads) - len(running)
            for task in islice(waiting, max(0, room)):
                future = client.submit(_run, plugin_name, task, pure=False)
                running[future] = task
                finished.add(future)

        try:
            top_up()
            for future in finished:
                task = running.pop(future)
                result = _result_of(future, task)
                if client.status != "running":
                    raise FileError(address, "the scheduler went away", "Run again to go on from here")
                yield task, result
                top_up()
        finally:
            if client.status == "running":
                client.cancel(list(running))
                client.unregister_worker_plugin(plugin_name)


def _connect(address: str) -> Client:
    """A client of the scheduler at an address."""
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FileError(address, f"no Dask scheduler answers ({error})", _REMEDY) from None


def _send_runner(client: Client, runner: Callable[[Any], JobResult], plugin_name: str, address: str) -> None:
    """Give every worker the runner, with its models, under this name."""
    try:
        client.register_plugin(_Holder(runner), name=plugin_name)
    except Exception as error:  # whatever a worker raised while loading it
        raise FileError(address, f"the workers could not take the model ({error})", _REMEDY) from None


def _result_of(future: Any, task: Job | Input) -> JobResult:
    """What a finished task returned, or else a result that says why it returned nothing."""
    try:
        result: JobResult = future.result()
    except KilledWorker:  # every worker that tried it was lost
        return worker_died(task.path)
    except Exception as error:  # raised by the task itself, or by Dask on its way
        return unexpected(task.path, error)
    return result
