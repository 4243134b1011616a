"""Shards: runs that each score a share of one list of recordings into one folder."""

import re
from collections import defaultdict
from collections.abc import Sequence

from wristlab.data_schemas.errors import UsageError, quoted
from wristlab.preprocessing.runtime.parallel import map_over_files

from .fingerprints import state_of
from .folder import ScoredFolder
from .inputs import Input
from .jobs import Job, JobRunner
from .stamps import Stamp

_SHARD = re.compile(r"(?P<number>[0-9]{1,9})/(?P<count>[0-9]{1,9})")


def share_of(shard: str | None) -> slice:
    """The inputs that are a shard's own: for "I/N" every Nth from the Ith, counting from 1; for None, all."""
    if shard is None:
        return slice(None)
    found = _SHARD.fullmatch(shard)
    if not found or not 1 <= int(found["number"]) <= int(found["count"]):
        raise UsageError(f"--shard takes I/N with I from 1 to N, such as 3/100, not {quoted(shard)}")
    return slice(int(found["number"]) - 1, None, int(found["count"]))


def finished_folders(inputs: Sequence[Input], scored: ScoredFolder, runner: JobRunner) -> set[str] | None:
    """The folders of other shards' `inputs`. None unless each has been scored, or has failed, as it is now listed."""
    folders_at = defaultdict(list)
    for name, stamp in scored.stamps.items():
        if "path" in stamp:
            folders_at[stamp["path"]].append(name)
    if any(one.key[0] not in folders_at for one in inputs):
        return None

    def finished_folder(one: Input) -> str | None:
        """The name of the folder that is up to date for an input, if there is one."""
        for name in folders_at[one.key[0]]:
            if _is_up_to_date(scored.stamps[name], Job(one, scored[name]), runner):
                return name
        return None

    finished = set()
    for found in map_over_files(finished_folder, inputs):
        if found is None:
            return None
        finished.add(found)
    return finished


def _is_up_to_date(stamp: Stamp, job: Job, runner: JobRunner) -> bool:
    """Whether a stamp is of this very job: the same settings, manifest row and diary entries, and the same files."""
    if stamp.get("regrouped") or any(stamp.get(key) != value for key, value in runner.identity(job).items()):
        return False
    state = state_of(job.input.paths)
    if stamp.get("error"):
        return "failed_state" in stamp and state == stamp["failed_state"]
    is_archived = state is None
    return is_archived or state == stamp["state"]
