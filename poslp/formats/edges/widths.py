"""Rows that are longer or shorter than the header or the others. They may have their cells in the wrong columns."""

from __future__ import annotations

import numpy as np

from poslp.arrays import Indices, Mask
from poslp.formats.edges import guess
from poslp.formats.edges.columns import Pair
from poslp.formats.edges.header import Preamble
from poslp.formats.edges.layout import ASK_COLUMNS
from poslp.formats.edges.sample import MANY_ROWS, SAMPLE_ROWS, Sample
from poslp.formats.edges.table import Table, is_numeric
from poslp.formats.fields import Fields, is_number


def check_widths(table: Table, preamble: Preamble, pair: Pair, columns_given: bool, cut: bool) -> None:
    """Refuse them if they show a sign of that, and else warn. `cut` says that the file's last line has no end."""
    fields, body, named = table.fields, preamble.body, len(preamble.names)
    cells, filled = fields.cells[body:], filled_cells(fields, body)
    if not len(cells):
        return
    short, wide = cells < filled.max(), filled > (named or cells.min())
    if named and wide.any():
        record = int(np.argmax(wide))
        cause = f"there are {filled[record]} fields here, but the header has {named}"
        if _has_shifted_cells(table, body, pair, wide) or (short.any() and not fields.separator):
            advice = "Name every column, and put quotes around a name that holds the separator"
            raise table.error(body + record, f"{cause}. {advice}")
    elif columns_given or not short.any():
        return
    else:
        record = int(np.argmax(short != short[0]))
        cause = f"there are {cells[record]} fields here and {cells[0]} above"
        # Cells that are empty at the end of a row are often left out. It is not so if the file just stops, or if a
        # number has moved up to where the other rows have a name.
        only_last = short[-1] and not short[:-1].any()
        truncated = only_last and cut and not _ends_on_known_node(table, body, pair)
        shifted = not named and (_has_shifted_cells(table, body, pair, wide) or _lists_neighbours(table.sample(body)))
        if not fields.separator or truncated or shifted or _number_moved_up(fields, body, pair, short, filled):
            raise table.error(
                body + record,
                f"{cause}. Either the file is truncated, or a name that holds the separator needs quotes. "
                f"If the rows are meant to differ, {ASK_COLUMNS}",
            )
        if named and max(pair) < 2 and not only_last:
            return
    if not columns_given:
        reading = f"The nodes are taken from columns {pair[0] + 1} and {pair[1] + 1}"
        table.warn(body + record, f"{cause}. {reading}; to settle it, {ASK_COLUMNS}")


def filled_cells(fields: Fields, body: int) -> Indices:
    """For each edge, its cells up to the last that is not empty."""
    return fields.column[fields.first[body:] + fields.width[body:] - 1] + 1


def _ends_on_known_node(table: Table, body: int, pair: Pair) -> bool:
    fields = table.fields
    places = fields.find(fields.raw(len(fields) - 1), fields.first[body])
    return fields.column[-1] > max(pair) or np.isin(fields.column[places], pair).sum() > 1


def _number_moved_up(fields: Fields, body: int, pair: Pair, short: Mask, filled: Indices) -> bool:
    last, full = fields.first[body:] + fields.width[body:] - 1, fields.row(body + int(np.argmin(short)))
    ends_early = short & (filled == max(pair) + 1)
    return not is_numeric(full[max(pair)]) and any(map(is_number, fields.strings(last[ends_early])))


def _has_shifted_cells(table: Table, body: int, pair: Pair, wide: Mask) -> bool:
    """Whether the wide rows are so through a cell before the nodes, or through a separator within a node's name."""
    fields, sample, after = table.fields, table.sample(body), max(pair) + 1
    if wide.all():
        misfit = pair == (0, 1) and sample.is_text(2) and not guess.without_header((), (), sample)
        return misfit or _has_row_names(fields, body, pair, sample)
    usual = fields.row(body + int(np.argmin(wide)))
    nodes = {word for word in sample.values(*pair) if not is_numeric(word)}
    spaced = _is_spaced(fields, body + int(np.argmin(wide)), after)
    for record in (body + np.flatnonzero(wide)[:SAMPLE_ROWS]).tolist():
        row = fields.row(record)
        if all(is_numeric(row[at]) for at in pair):
            continue
        displaced = after < len(usual) and is_numeric(usual[after]) and row[after] and not is_numeric(row[after])
        if displaced or row[after] in nodes or (_is_spaced(fields, record, after) and not spaced):
            return True
        # In "Bo,Lee, Cy", what follows the nodes is the rest of a name.
        if _is_spaced(fields, record, after + 1) and not spaced and row[after].istitle():
            return True
    return False


def _is_spaced(fields: Fields, record: int, cells: int) -> bool:
    """Whether a space follows a separator among the first so many cells, as it does in "Lee, Cy"."""
    first = fields.first[record]
    return bool((fields.bytes[fields.start[first + 1 : first + min(cells, fields.width[record])] - 1] == 32).any())


def _has_row_names(fields: Fields, body: int, pair: Pair, sample: Sample) -> bool:
    """R writes a name before each row, and none above them."""
    own, shifted = sample.overlap(*pair), sample.overlap(pair[0] + 1, pair[1] + 1)
    quoted = (fields.bytes[fields.end[fields.first[body] + np.arange(2)]] == ord('"')).tolist() == [True, False]
    if sample.counts_rows(0):
        return quoted or sample.has_loop(*pair) or (shifted > own and (not own or len(sample.rows) >= MANY_ROWS))
    return sample.is_distinct(0) and shifted > own == 0


def _lists_neighbours(sample: Sample) -> bool:
    """Whether each line may be a node and all its neighbours."""
    rest = {word for row in sample.rows for word in row[2:]}
    simple = sample.is_distinct(0) and all(len(set(row)) == len(row) for row in sample.rows)
    varied = len(set(map(len, sample.rows))) > 2 and all(map(str.isdecimal, sample.values(0, 1) | rest))
    return simple and (rest <= sample.values(0, 1) or varied)
