"""The rows that people add under a table, such as "Total", which are no part of its data."""

import re
from collections.abc import Sequence

_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|totale|totaal|sum|summe|gesamt|somme|mean|average|median)"
    r"(?: (?:rows|records|files|participants|recordings|time|duration|count|n))?"
    r"\s*(?:[:=(].*| \d+(?: \w+)?)?"
    r"|n\s*=\s*\d+|\(?\d+ (?:rows?|records?|files|participants|recordings)\)?",
    re.IGNORECASE,
)
# These could be someone's name or initials, so they count only below a sure footer.
_STATISTIC = re.compile(r"(?:n|count|sd|std|stdev|se|iqr|min|max|minimum|maximum|range):?", re.IGNORECASE)
_REMARK = re.compile(
    r"(?:notes?|source|legend|key):|[#*]+ |```$|end of (?:data|file|report|table)\b"
    r"|(?:(?:report|file) )?(?:exported|generated|printed|created|downloaded|last updated)"
    r"(?::| (?:on|by|at|from) | \d)",
    re.IGNORECASE,
)
_MOST_FOOTER_ROWS = 12


def count_footer_rows(rows: Sequence[Sequence[str]]) -> int:
    """How many of the last rows are totals or remarks. `rows` has the cells of each row, from the header on."""
    width = len(rows[0])
    count = 0
    for from_end in range(1, min(len(rows) - 1, _MOST_FOOTER_ROWS) + 1):
        cells = rows[-from_end]
        if _is_footer(cells, width):
            count = from_end
        elif not _STATISTIC.fullmatch(_opening(cells)):
            break
    # A word that also opens a row of the data, as the name of a class or a tier may, is data.
    footer_openings = {_opening(cells) for cells in rows[len(rows) - count :]}
    if count and any(_opening(cells) in footer_openings for cells in rows[1:-count]):
        return 0
    return count


def _opening(cells: Sequence[str]) -> str:
    """The first cell of a row that is not empty."""
    return next(filter(None, cells), "")


def _is_footer(cells: Sequence[str], width: int) -> bool:
    """Whether a row is a remark, or a total: a word such as "Total", followed by numbers or by gaps."""
    opening = _opening(cells)
    others = [cell for cell in cells if cell][1:]
    if _REMARK.match(opening):
        return True
    has_gaps = 1 + len(others) < width
    has_words = any(cell[0].isalpha() for cell in others)
    return bool(_TOTAL.fullmatch(opening)) and (has_gaps or not has_words)
