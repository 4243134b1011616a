"""What each recording's folder is called: its file's name, with a digest added where that is not enough."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

from wristlab.data_schemas.digests import digest

from .fingerprints import state_of
from .folder import RESERVED_NAMES, ScoredFolder
from .inputs import Input
from .stamps import has_had_results

_DIGEST_LENGTH = 8


class FolderNames:
    """Chooses names that replace no other recording's results. Case does not count, as some file systems ignore it.

    A choice rests only on the list of inputs and on the folders that exist, so shards agree without talking.

    Attributes:
        taken: The folders that this shard's inputs were found to have.
    """

    def __init__(
        self, inputs: Sequence[Input], scored: ScoredFolder, earlier: dict[str, Input], taken: set[str]
    ) -> None:
        self.taken = taken
        self._earlier = earlier
        self._existing = {name.casefold(): name for name in earlier}
        self._with_results = {name for name in earlier if has_had_results(scored.stamps[name])}
        self._listed_keys = {one.key for one in inputs}
        self._stem_counts = Counter(one.stem.casefold() for one in inputs)
        self._stem_counts.update(RESERVED_NAMES)

    def choose(self, one: Input, former_name: str | None) -> str:
        """The name of an input's folder. Any `former_name` stays, unless the file has been renamed."""
        if former_name:
            earlier = self._earlier[former_name]
            if earlier.key == one.key or earlier.stem == one.stem:
                return former_name
        for name in self._candidates(one):
            holder = self._existing.get(name.casefold())
            if holder is None or holder == former_name:
                return name
            if self._is_free_for(one, holder):
                return holder
        raise AssertionError("the candidates never end")

    def _candidates(self, one: Input) -> Iterator[str]:
        """The names that an input could have, the plainest first, without end."""
        by_path = f"{one.stem}-{digest(one.key[0])[:_DIGEST_LENGTH]}"
        has_namesake = self._stem_counts[one.stem.casefold()] > 1
        if not has_namesake and by_path.casefold() not in self._existing:
            yield one.stem
        yield by_path
        # One path may have held several people's recordings in turn.
        for attempt in count():
            yield f"{one.stem}-{digest(one.key[0], *one.owner, attempt)[:_DIGEST_LENGTH]}"

    def _is_free_for(self, one: Input, name: str) -> bool:
        """Whether an input may take over a folder that exists."""
        earlier = self._earlier[name]
        if name in self.taken or earlier.key in self._listed_keys:
            return False
        gained_or_lost_a_file = not set(one.key).isdisjoint(earlier.key)
        if gained_or_lost_a_file:
            return True
        is_only_a_failure = name not in self._with_results
        return is_only_a_failure and state_of(earlier.paths) is None
