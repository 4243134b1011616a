"""Where the work is done: on this machine's cores, or on a Dask cluster."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass

from wristlab.preprocessing.runtime.parallel import ordered_map, progress

from .inputs import Input
from .jobs import Job, JobResult, JobRunner, read_content
from .local import run_locally
from .memory import expected_need


@dataclass(frozen=True)
class Workers:
    """A Dask cluster if there is the address of a `scheduler`, else this many of the machine's `cores`."""

    cores: int
    scheduler: str | None

    def read_contents(self, inputs: list[Input]) -> dict[Input, str]:
        """Read files whole, side by side. Returns the content of each input that could be read."""
        results: Iterable[tuple[Input, JobResult]]
        if self.scheduler:
            from .cluster import run_on_cluster

            results = run_on_cluster(read_content, inputs, self.scheduler)
        else:
            results = zip(inputs, ordered_map(read_content, inputs, self.cores), strict=True)
        shown = progress(results, len(inputs), "Recognising files")
        return {one: result.stamp["content"] for one, result in shown if not result.error}

    def run(self, runner: JobRunner, jobs: list[Job]) -> Generator[tuple[Job, JobResult], None, None]:
        """Yield each job with its result, as it ends. Closing the generator stops the work."""
        if self.scheduler:
            from .cluster import run_on_cluster

            return run_on_cluster(runner, jobs, self.scheduler)
        return run_locally(runner, jobs, self.cores, expected_need(runner, jobs))
