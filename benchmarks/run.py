"""Measure wristlab's speed and memory, as ratios to peers run on the same inputs in the same run.

    python benchmarks/run.py WORK_FOLDER [--peer PATH/TO/accProcess] [--earlier PATH/TO/wristlab] [--only week csv ...]

The inputs are simulated into WORK_FOLDER on first use and take about 15 GB. Linux only.
"""

import argparse
import os
import shutil
import subprocess
from functools import cached_property
from pathlib import Path

from costs import STAGE, WRISTLAB, Cost, made, measure, median

COHORT_FILES = 8
LOSO_TREES = 100
MODEL_TREES = 500
CAPTURE24_PEOPLE = 151
SMALL_STUDY_PEOPLE = 45
WEEK_REPEATS = 7
ONE_SCHEME = ("--scheme", "Behaviour", "--met-scheme", "Behaviour")
QUIETLY = ("-q", "--no-track")


class Benchmarks:
    """Each method without an underscore or a decorator prints one measurement."""

    def __init__(self, work: Path, peer: str | None, earlier: str | None) -> None:
        self._work = work
        self._peer = peer
        self._earlier = earlier
        self._out = work / "out"
        self._cores = len(os.sched_getaffinity(0))

    @cached_property
    def _table(self) -> Path:
        """A feature table of CAPTURE-24's size."""
        return made("capture24_sized_table", self._work / "table.parquet")

    @cached_property
    def _cwa(self) -> Path:
        """A week at 100 Hz."""
        return made("device_file", self._work / "week.cwa")

    def _model(self, name: str, program: tuple[str, ...], table: Path, *options: object) -> Path:
        """The file of a model that `program` has trained, now or in an earlier run."""
        folder = self._work / name
        if not (folder / "model.wlm").exists():
            measure(*program, "train", table, "-o", folder, "--cv", "none", *ONE_SCHEME, *QUIETLY, *options)
        return folder / "model.wlm"

    @cached_property
    def _usual_model(self) -> Path:
        """A forest on the large table."""
        return self._model("model", WRISTLAB, self._table, "--trees", MODEL_TREES)

    def _score(self, recordings: Path, *options: object, repeats: int = 3, **environment: str) -> Cost:
        """The cost of scoring with the usual model."""
        command = (*WRISTLAB, "score", recordings, "--model", self._usual_model, "-o", self._out, "-q", *options)
        return measure(*command, repeats=repeats, clear=self._out, **environment)

    def _peer_cost(self, recording: Path, *options: str) -> Cost | None:
        """The peer's cost for a recording, which is printed too; None if there is no peer."""
        if not self._peer:
            return None
        unclassified = ("--activityClassification", "False", "--outputFolder", self._work / "peer")
        cost = measure(self._peer, recording, *unclassified, *options)
        print(f"  accelerometer on {recording.name}: {cost}")
        return cost

    @cached_property
    def _own_week(self) -> Cost:
        """Our cost for the week, with every output on."""
        return self._score(self._cwa, "--probabilities", repeats=WEEK_REPEATS)

    @cached_property
    def _peer_week(self) -> Cost | None:
        """The peer's cost for the week."""
        return self._peer_cost(self._cwa)

    def week(self) -> None:
        """A week's .cwa, against the peer."""
        print(f"  week.cwa: {self._own_week}{_times(self._peer_week, self._own_week.seconds)}")

    def earlier(self) -> None:
        """The same week against an earlier release, with a model of its own. The two take turns."""
        if not self._earlier:
            return
        model = self._model("earlier-model", (self._earlier,), self._table, "--trees", MODEL_TREES)
        command = (self._earlier, "score", self._cwa, "--model", model, "-o", self._out, "-q")
        theirs, ours = [], []
        for _ in range(WEEK_REPEATS):
            theirs.append(measure(*command, clear=self._out))
            ours.append(self._score(self._cwa, "--probabilities", repeats=1))
        share = median(ours).seconds / median(theirs).seconds
        print(f"  the earlier release: {median(theirs)}; this one: {median(ours)}; {share:.2f} of its time")

    def cohort(self) -> None:
        """Several weeks, on every core."""
        cost = self._score(made("cohort_of_copies", self._work / "cohort", self._cwa, COHORT_FILES))
        core_s = cost.seconds * min(self._cores, COHORT_FILES) / COHORT_FILES
        print(f"  {COHORT_FILES} weeks: {cost}; {core_s:.2f} core-seconds a file{_times(self._peer_week, core_s)}")

    def csv(self) -> None:
        """A long table of samples, to features."""
        recording = made("long_csv", self._work / "long.csv.gz")
        command = (*WRISTLAB, "features", recording, "-o", self._out / "long.parquet", "-q")
        cost = measure(*command, repeats=3, clear=self._out)
        layout = ("--csvTimeFormat", "yyyy-MM-dd HH:mm:ss.SSS", "--csvTimeXYZTempColsIndex", "0,1,2,3")
        print(f"  10 million rows to features: {cost}{_times(self._peer_cost(recording, *layout), cost.seconds)}")

    def formats(self) -> None:
        """The week in other formats."""
        files = [made("gzipped", self._work / "week.cwa.gz", self._cwa)]
        files += [made("device_file", self._work / name) for name in ("week.gt3x", "week.bin")]
        for file in files:
            cost = self._score(file, "--probabilities")
            print(f"  {file.name}: {cost}; {cost.seconds / self._own_week.seconds:.2f} of the time of .cwa")

    def growth(self) -> None:
        """Ten weeks, with the usual model, and with one of 10 s epochs and an actogram."""
        recording = made("device_file", self._work / "ten-weeks.cwa", 10)
        cost = self._score(recording, "--probabilities", repeats=1)
        print(f"  70 days: {cost}; {cost.seconds / self._own_week.seconds:.1f}x the time of 7 days")
        study = made("small_study", self._work / "small", SMALL_STUDY_PEOPLE)
        model = self._model("model-10-s", WRISTLAB, study, "--epoch", 10)
        command = (*WRISTLAB, "score", recording, "--model", model, "--actogram", "-o", self._out, "-q")
        print(f"  70 days, with 10 s epochs and --actogram: {measure(*command, clear=self._out)}")

    def start(self) -> None:
        """Starting up, and compiling."""
        print(f"  --help: {measure(*WRISTLAB, '--help', repeats=5).seconds:.2f} s")
        shutil.rmtree(self._work / "compiled", ignore_errors=True)
        first = self._score(self._cwa, repeats=1, NUMBA_CACHE_DIR=str(self._work / "compiled"))
        print(f"  compiling, on the first run: {first.seconds - self._own_week.seconds:.1f} s")

    def loso(self) -> None:
        """Fast validation of the large table, against a plain loop."""
        options = (*ONE_SCHEME, "--cv", "loso-fast", "--trees", LOSO_TREES)
        cost = measure(*WRISTLAB, "train", self._table, "-o", self._out, *QUIETLY, *options, clear=self._out)
        print(f"  loso-fast, {LOSO_TREES} trees a participant, with the final model and report: {cost}")
        one_fold = [*STAGE, "plain_fold", self._table, str(LOSO_TREES), str(self._cores)]
        loop_s = CAPTURE24_PEOPLE * float(subprocess.check_output(one_fold))
        print(f"  a plain loop, as {CAPTURE24_PEOPLE} times one fold: {loop_s:,.0f} s; {loop_s / cost.seconds:.1f}x")

    def recipes(self) -> None:
        """Fast against exact validation, in a small study."""
        study = made("small_study", self._work / "small", SMALL_STUDY_PEOPLE)
        table = made("table_for_auto", self._work / "small.parquet", study)
        for recipe in ("linear", "context"):
            command = (*WRISTLAB, "train", table, "-o", self._out, *QUIETLY, "--recipe", recipe, "--cv")
            exact = measure(*command, "loso", clear=self._out)
            fast = measure(*command, "loso-fast", clear=self._out)
            print(f"  {recipe}: loso {exact}; loso-fast {fast}{_times(exact, fast.seconds)}")


def _times(peer: Cost | None, seconds: float) -> str:
    """How many times as long the peer took, to end a line with; nothing if there is no peer."""
    return f"; {peer.seconds / seconds:.1f}x" if peer else ""


def main() -> None:
    """Run the measurements that were asked for."""
    names = ["week", "earlier", "cohort", "csv", "formats", "growth", "start", "loso", "recipes"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--peer", default=shutil.which("accProcess"), help="accProcess, in its own environment")
    parser.add_argument("--earlier", help="the wristlab command of an earlier release, in its own environment")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    benchmarks = Benchmarks(arguments.work.resolve(), arguments.peer, arguments.earlier)
    for name in arguments.only:
        print(name, flush=True)
        getattr(benchmarks, name)()


if __name__ == "__main__":
    main()
