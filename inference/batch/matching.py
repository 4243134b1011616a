"""Which output folder is each input's. A recording is known by its content, so one that has moved keeps its results."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import compress

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.runtime.parallel import map_over_files

from .fingerprints import opening_of, size_in, state_of
from .folder import RESERVED_NAMES, ScoredFolder
from .inputs import Input
from .jobs import Job

# Reads whole files, side by side, and gives the content of each input that could be read.
ReadContents = Callable[[list[Input]], dict[Input, str]]


def match(inputs: Sequence[Input], own: Sequence[Input], scored: ScoredFolder, read: ReadContents) -> list[Job]:
    """A job for each of `own`, this shard's part of `inputs`. The outputs of renamed files take their new names."""
    found = _Search(inputs, own, scored)
    found.by_state()
    found.by_content(read)
    free_name, jobs = _namer(inputs, scored, found.earlier), []
    for one in own:
        former = found.names.get(one)
        stays = former and (found.earlier[former].key == one.key or found.earlier[former].stem == one.stem)
        name = former if former and stays else free_name(one, former)
        if former and name != former:
            scored.move(former, name)
        state = found.states[one] if one in found.unchanged else None
        jobs.append(Job(one, scored[name], state, renamed=former not in (None, name)))
    return jobs


class _Search:
    """Finds the folders that inputs already have, by the cheapest evidence first: path, state, then content."""

    def __init__(self, inputs: Sequence[Input], own: Sequence[Input], scored: ScoredFolder) -> None:
        self.earlier, self._stamps = scored.inputs(), scored.stamps
        self.states = dict(zip(own, map_over_files(lambda one: state_of(one.paths), own), strict=True))
        by_key, keys = {one.key: name for name, one in self.earlier.items()}, {one.key for one in inputs}
        self.names = {one: by_key[one.key] for one in own if one.key in by_key}
        # The inputs that hold what their folders were made from.
        self.unchanged = {
            one for one, name in self.names.items() if self.states[one] == self._stamps[name].get("state", [])
        }

        # Only a folder that no input claims by its path can be a moved file's, and only if the sizes agree.
        self._strangers = [one for one in own if one not in self.names and self.states[one]]
        sizes, stems = {size_in(self.states[one]) for one in self._strangers}, {one.stem for one in self._strangers}
        spare = [name for name, one in self.earlier.items() if one.key not in keys and self._size(name) in sizes]
        present = map_over_files(lambda name: state_of(self.earlier[name].paths), spare)
        self._gone = [name for name, state in zip(spare, present, strict=True) if not state]
        self._namesakes = [name for name in spare if self.earlier[name].stem in stems]

    def _size(self, name: str) -> int | None:
        return size_in(self._stamps[name].get("state"))

    def by_state(self) -> None:
        """Moving a file's folder changes neither its name nor its times, so a whole cohort can move unread."""
        self._pair(
            self._gone,
            lambda name: (self.earlier[name].stem, *self._stamps[name]["state"]),
            lambda one: (one.stem, *(self.states[one] or ())),
            only_if_unique=True,
        )

    def by_content(self, read: ReadContents) -> None:
        stamps, earlier = self._stamps, self.earlier
        touched = [one for one in self.names if one not in self.unchanged and self.states[one]]
        candidates = [*self._gone, *self._namesakes, *(self.names[one] for one in touched)]
        looks = {(self._size(name), stamps[name].get("opening")) for name in candidates}
        sizes = {size for size, _ in looks}

        def may_be_known(one: Input) -> bool:
            size = size_in(self.states[one])  # release 1.0.0 kept no opening
            return size in sizes and ((size, None) in looks or (size, opening_of(one.paths)) in looks)

        doubtful = [*touched, *(one for one in self._strangers if one not in self.names)]
        contents = read(list(compress(doubtful, map_over_files(may_be_known, doubtful))))
        self.unchanged.update(one for one in touched if contents.get(one, "") == stamps[self.names[one]].get("content"))
        # A file that is still in its old place is the same recording only under the same name and participant.
        self._pair(
            self._namesakes,
            lambda name: (stamps[name]["content"], earlier[name].stem, earlier[name].participant),
            lambda one: (contents.get(one), one.stem, one.participant),
        )
        self._pair(self._gone, lambda name: stamps[name]["content"], contents.get)

    def _pair(
        self,
        folders: list[str],
        of_folder: Callable[[str], Hashable],
        of_input: Callable[[Input], Hashable],
        only_if_unique: bool = False,
    ) -> None:
        """Give each input that has no folder yet one with an equal key."""
        taken, offers = set(self.names.values()), defaultdict(list)
        for name in reversed(folders):
            if name not in taken:
                offers[of_folder(name)].append(name)
        wanted = Counter(map(of_input, self._strangers))
        for one in self._strangers:
            offered = offers[key := of_input(one)]
            if one not in self.names and offered and (not only_if_unique or len(offered) == wanted[key] == 1):
                self.names[one] = offered.pop()
                self.unchanged.add(one)


def _namer(
    inputs: Sequence[Input], scored: ScoredFolder, earlier: dict[str, Input]
) -> Callable[[Input, str | None], str]:
    """A recording is named by its file. Where two share a name, a digest of the path tells them apart."""
    uses = Counter([*(one.stem.casefold() for one in inputs), *RESERVED_NAMES])
    existing, keys = {name.casefold(): name for name in earlier}, {one.key for one in inputs}
    with_results = {name for name in earlier if "content" in scored.stamps[name]}

    def is_free(name: str, one: Input) -> bool:
        before = earlier[name]
        if before.key in keys:
            return False
        # A wear period that gains a file keeps its name, and a failure that is gone has no need of one.
        return not set(one.key).isdisjoint(before.key) or (name not in with_results and not state_of(before.paths))

    def free_name(one: Input, former: str | None) -> str:
        distinct, holder = f"{one.stem}-{digest(printable(one.path))[:8]}", existing.get(one.stem.casefold())
        if uses[one.stem.casefold()] > 1 or distinct.casefold() in existing:
            return distinct
        return one.stem if holder in (None, former) else holder if holder and is_free(holder, one) else distinct

    return free_name
