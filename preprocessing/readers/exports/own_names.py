"""Tables that differ from a plain one only in their maker's names for the columns."""

import re
from collections.abc import Mapping

from wristlab.preprocessing.readers.sample_tables.columns import sample_columns
from wristlab.preprocessing.readers.sample_tables.layout import Head, TextLayout


def table_by_own_names(head: Head, patterns: Mapping[str, str]) -> TextLayout | None:
    """The table whose header has a name for each role in `patterns`, or None if no row has them all.

    Other columns, such as an annotation that a user added, are found as in any table.
    """

    def columns(header: list[str]) -> dict[str, int] | None:
        """The position of each role in this row, once the maker's names are replaced by the plain ones."""
        renamed = list(header)
        for role, pattern in patterns.items():
            positions = [position for position, name in enumerate(header) if re.fullmatch(pattern, name, re.IGNORECASE)]
            if len(positions) != 1:
                return None
            renamed[positions[0]] = role
        return sample_columns(head.source, renamed, head.options)

    return head.named(columns)
