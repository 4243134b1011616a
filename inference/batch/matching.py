"""Which output folder is each input's. A recording is known by its content, so one that has moved keeps its results."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from wristlab.preprocessing.readers import recording_stem
from wristlab.preprocessing.runtime.parallel import map_over_files
from wristlab.preprocessing.source import Source

from .fingerprints import State, opening_of, size_in, state_of, unpacked_opening_of
from .folder import ScoredFolder
from .folder_names import FolderNames
from .inputs import Input
from .jobs import Job
from .stamps import has_had_results

# Reads whole files, side by side, and gives the content of each input that could be read.
ReadContents = Callable[[list[Input]], dict[Input, str]]


def match(inputs: Sequence[Input], own: Sequence[Input], scored: ScoredFolder, read: ReadContents) -> list[Job]:
    """A job for each of `own`, this shard's part of `inputs`. The outputs of renamed files take their new names."""
    search = _Search(inputs, own, scored, read)
    search.by_path()
    search.list_spare_folders()
    search.by_state()
    search.by_content()
    search.by_repacking()

    names = FolderNames(inputs, scored, search.earlier, set(search.folder_of.values()))
    jobs = []
    for one in own:
        former_name = search.folder_of.get(one)
        name = names.choose(one, former_name)
        renamed = former_name is not None and name != former_name
        if former_name and renamed:
            scored.move(former_name, name)
        state = search.states[one]
        is_archived = state is None and former_name is not None and has_had_results(scored.stamps[name])
        if is_archived:
            state = scored.stamps[name]["state"]
        elif one not in search.unchanged:
            state = None
        displaced = search.displaced.get(one)
        if displaced in names.taken:
            displaced = None
        jobs.append(Job(one, scored[name], state, renamed=renamed, is_archived=is_archived, displaces=displaced))
    return jobs


class _Search:
    """Finds the folders that inputs already have, by the cheapest evidence first.

    Attributes:
        earlier: What each folder was made from, by its name.
        states: The present state of each input's files. None if one is missing.
        folder_of: The folder found so far for each input.
        unchanged: The inputs that hold just the bytes that their folders were made from.
        displaced: For an input at a path that held someone else's recording, the folder of that recording.
    """

    def __init__(self, inputs: Sequence[Input], own: Sequence[Input], scored: ScoredFolder, read: ReadContents) -> None:
        self._own = own
        self._keys_of_other_shards = {one.key for one in inputs} - {one.key for one in own}
        self._stamps = scored.stamps
        self._read = read
        self._contents: dict[Input, str] = {}
        # Inputs with no folder at their path; folders whose files are gone; folders with such an input's name.
        self._strangers: list[Input] = []
        self._gone: list[str] = []
        self._namesakes: list[str] = []

        self.earlier = scored.inputs()
        states = map_over_files(lambda one: state_of(one.paths), own)
        self.states: dict[Input, State | None] = dict(zip(own, states, strict=True))
        self.folder_of: dict[Input, str] = {}
        self.unchanged: set[Input] = set()
        self.displaced: dict[Input, str] = {}

    def by_path(self) -> None:
        """Give each input the folder that was made from its path, unless that holds another person's recording."""
        folders_at = defaultdict(list)
        for name, earlier in self.earlier.items():
            folders_at[earlier.key].append(name)
        for one in self._own:
            if one.key in folders_at:
                self.folder_of[one] = self._likeliest(one, folders_at[one.key])
                if self._has_state_of(one, self.folder_of[one]):
                    self.unchanged.add(one)

        touched = [one for one in self.folder_of if one not in self.unchanged]
        self._read_if_like(touched, [self.folder_of[one] for one in touched])
        for one in touched:
            name = self.folder_of[one]
            stamp = self._stamps[name]
            if not has_had_results(stamp):
                continue
            if self._contents.get(one) == stamp["content"]:
                self.unchanged.add(one)
            elif one.owner != self.earlier[name].owner:
                self.displaced[one] = self.folder_of.pop(one)

    def _has_state_of(self, one: Input, name: str) -> bool:
        """Whether an input's files have the very sizes and times that a folder was made from."""
        return self.states[one] is not None and self.states[one] == self._stamps[name].get("state")

    def _likeliest(self, one: Input, names: list[str]) -> str:
        """Of folders made from one path in turn, the one with the input's state, or else with its owner."""
        if len(names) == 1:
            return names[0]
        return max(names, key=lambda name: (self._has_state_of(one, name), self.earlier[name].owner == one.owner))

    def list_spare_folders(self) -> None:
        """Find the folders that no input has by its path, and that have the size or the name of one without any."""
        self._strangers = [one for one in self._own if one not in self.folder_of and self.states[one]]
        sizes = {size_in(self.states[one]) for one in self._strangers}
        stems = {one.stem for one in self._strangers}
        if not self._strangers:
            return
        taken = set(self.folder_of.values())
        spare = []
        for name, earlier in self.earlier.items():
            is_wanted = name in taken or earlier.key in self._keys_of_other_shards
            if not is_wanted and (self._size(name) in sizes or earlier.stem in stems):
                spare.append(name)

        own_keys = {one.key for one in self._own}
        states_now = map_over_files(lambda name: state_of(self.earlier[name].paths), spare)
        for name, state in zip(spare, states_now, strict=True):
            path_is_reused = self.earlier[name].key in own_keys
            if state is None or path_is_reused:
                self._gone.append(name)
            if self.earlier[name].stem in stems:
                self._namesakes.append(name)

    def by_state(self) -> None:
        """Pair files whose folder has moved. That changes neither name nor times, so a cohort can move unread."""
        self.unchanged |= self._pair(
            self._gone,
            lambda name: (self.earlier[name].stem, *self._stamps[name].get("state", ())),
            lambda one: (one.stem, *(self.states[one] or ())),
            only_if_unique=True,
        )

    def by_content(self) -> None:
        """Pair files that were renamed or copied, by reading them."""
        self._read_if_like(self._unpaired(), [*self._gone, *self._namesakes])
        # A file that is still in its old place is the same recording only under the same name and participant.
        self.unchanged |= self._pair(
            self._namesakes,
            lambda name: (self._content(name), self.earlier[name].stem, self.earlier[name].participant),
            lambda one: (self._contents.get(one), one.stem, one.participant),
        )
        self.unchanged |= self._pair(self._gone, self._content, self._contents.get)

    def by_repacking(self) -> None:
        """Pair files that were gzipped, unpacked or converted. Their bytes differ, so they will be scored again."""
        gone = set(self._gone)
        candidates = [name for name in self._namesakes if name in gone]
        self._pair(candidates, lambda name: _place_of(self.earlier[name]), _place_of)

        stems = {self.earlier[name].stem for name in candidates}
        doubtful = [one for one in self._unpaired() if one.stem in stems]
        found = map_over_files(lambda one: unpacked_opening_of(one.paths), doubtful)
        openings = dict(zip(doubtful, found, strict=True))
        self._pair(
            candidates,
            lambda name: (self._opening_if_repacked(name), self.earlier[name].owner, _is_packed(self.earlier[name])),
            lambda one: (openings.get(one), one.owner, not _is_packed(one)),
        )

    def _unpaired(self) -> list[Input]:
        """The inputs whose files are there, and that have no folder yet."""
        return [one for one in self._strangers if one not in self.folder_of]

    def _size(self, name: str) -> int | None:
        """The bytes of the files that a folder was made from."""
        return size_in(self._stamps[name].get("state"))

    def _content(self, name: str) -> str:
        """The content that a folder was made from. Empty if it only ever failed."""
        return str(self._stamps[name].get("content", ""))

    def _opening_if_repacked(self, name: str) -> str:
        """The unpacked opening of a folder's files. Release 1.1.0 kept only the stored one, which plain files share."""
        stamp = self._stamps[name]
        return str(stamp.get("unpacked_opening") or stamp.get("opening") or "unknown")

    def _read_if_like(self, inputs: list[Input], folders: Iterable[str]) -> None:
        """Read the content of those inputs that have the size and the opening of one of these folders' files."""
        looks = {(self._size(name), self._stamps[name].get("opening")) for name in folders}
        sizes = {size for size, _ in looks} - {None}

        def may_be_known(one: Input) -> bool:
            """Whether only reading it whole can tell it from one of the folders' files."""
            size = size_in(self.states[one])
            if size not in sizes:
                return False
            opening_is_unknown = (size, None) in looks  # release 1.0.0 kept none
            return opening_is_unknown or (size, opening_of(one.paths)) in looks

        unread = [one for one in inputs if one not in self._contents]
        verdicts = map_over_files(may_be_known, unread)
        self._contents |= self._read([one for one, verdict in zip(unread, verdicts, strict=True) if verdict])

    def _pair(
        self,
        folders: list[str],
        mark_of_folder: Callable[[str], Hashable],
        mark_of_input: Callable[[Input], Hashable],
        only_if_unique: bool = False,
    ) -> set[Input]:
        """Give each input that has no folder yet a free one with an equal mark. Returns the inputs that got one."""
        taken = set(self.folder_of.values())
        offers = defaultdict(list)
        for name in reversed(folders):  # so that `pop` gives the first
            if name not in taken:
                offers[mark_of_folder(name)].append(name)
        if not offers:
            return set()

        unpaired = self._unpaired()
        marks = [mark_of_input(one) for one in unpaired]
        demand = Counter(marks)
        paired = set()
        for one, mark in zip(unpaired, marks, strict=True):
            offered = offers[mark]
            is_unique = len(offered) == 1 and demand[mark] == 1
            if offered and (is_unique or not only_if_unique):
                self.folder_of[one] = offered.pop()
                paired.add(one)
        return paired


def _place_of(one: Input) -> Hashable:
    """A recording's owner and its paths without their extensions, which gzipping or converting it leaves alone."""
    return one.owner, frozenset(path.parent / recording_stem(Source(path)) for path in one.paths)


def _is_packed(one: Input) -> bool:
    """Whether a recording's first file is named as gzipped."""
    return one.path.suffix.lower() == ".gz"
