"""From a column of annotations to annotated intervals."""

from collections.abc import Iterable

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Ints
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_ANNOTATIONS
from wristlab.preprocessing.readers.recording import Intervals
from wristlab.preprocessing.tables.small_tables import tidy

from .stamp_repair import differences_from

_NO_ANNOTATION = 0
# An annotation does not reach across a longer spacing between two samples.
_GAP_NS = SECOND_NS


class Vocabulary:
    """Numbers the annotations of one recording in order of appearance. 0 is no annotation."""

    def __init__(self, source: object) -> None:
        self._source = source
        self.codes = {"": _NO_ANNOTATION}

    def code(self, annotation: str) -> int:
        """The number of an annotation. One that was not met before gets the next number."""
        code = self.codes.setdefault(tidy(annotation), len(self.codes))
        if code > MAX_ANNOTATIONS:
            cause = f"it has more distinct annotations than the limit of {MAX_ANNOTATIONS:,}"
            raise FileError(self._source, cause, "Check that the annotation column holds labels")
        return code

    def intervals(self, chunks: Iterable[list[Ints]], rate_hz: float) -> Intervals | None:
        """The annotated intervals, from each chunk's times and codes. None if no sample has an annotation.

        A stretch of one code lasts until the next sample. Before a gap, it ends one usual spacing after its last.
        """
        names = list(self.codes)[1:]
        if not names:
            return None
        usual_spacing_ns = int(SECOND_NS / rate_hz)
        starts_ns, previous_ends_ns, stretch_codes = [], [], []
        last_ns, last_code = None, -1
        for time_ns, codes in chunks:
            spacing_ns = differences_from(time_ns[0] if last_ns is None else last_ns, time_ns)
            code_changes = differences_from(last_code, codes) != 0
            first_rows = np.flatnonzero(code_changes | (spacing_ns > _GAP_NS))
            spacing_before_ns = spacing_ns[first_rows]
            unrecorded_ns = np.where(spacing_before_ns > _GAP_NS, spacing_before_ns - usual_spacing_ns, 0)
            starts_ns.append(time_ns[first_rows])
            previous_ends_ns.append(time_ns[first_rows] - unrecorded_ns)
            stretch_codes.append(codes[first_rows])
            last_ns, last_code = time_ns[-1], codes[-1]
        assert last_ns is not None
        start_ns = np.concatenate(starts_ns)
        end_ns = np.append(np.concatenate(previous_ends_ns)[1:], last_ns + usual_spacing_ns)
        codes = np.concatenate(stretch_codes)
        is_annotated = codes != _NO_ANNOTATION
        return Intervals(start_ns[is_annotated], end_ns[is_annotated], codes[is_annotated] - 1, names)
