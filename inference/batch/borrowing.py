"""Calibration for a recording that cannot supply its own: from the device's previous use, else its next."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.settings import Calibration
from wristlab.inference.scoring import Borrowed

from .fingerprints import state_of
from .folder import ScoredFolder
from .inputs import Input
from .jobs import Job


def jobs_to_recalibrate(scored: ScoredFolder, names: Iterable[str]) -> Iterator[Job]:
    """Those of the named recordings that are not yet scored with the coefficients that they should borrow."""
    uses = defaultdict(list)
    for name in names:
        if (stamp := scored.stamps[name]).get("device"):
            uses[stamp["device"]].append((name, stamp))
    for device_uses in uses.values():
        device_uses.sort(key=lambda use: use[1]["start"])
        donors = [(name, stamp) for name, stamp in device_uses if stamp["calibration"] == "own"]
        for name, stamp in device_uses:
            if stamp["calibration"] not in ("none", "borrowed"):
                continue
            earlier = [donor for donor in donors if donor[1]["start"] <= stamp["start"]]
            donor = earlier[-1] if earlier else next(iter(donors), None)
            borrowed = Borrowed(donor[0], Calibration(**donor[1]["coefficients"])) if donor else None
            if digest(borrowed) != stamp["borrowed"] and state_of((one := Input.from_stamp(stamp)).paths):
                yield Job(one, scored[name], borrowed=borrowed)
