"""PACE's hitting set files: the line `p hs ELEMENTS SETS`, and then each set's elements on a line."""

import dataclasses
import re

import numpy as np
from scipy import sparse

from poslp.formats.fields import Fields
from poslp.formats.text import Text
from poslp.problem import Problem, covering

BEGINNING = re.compile(rb"(?:\s*[c#%][^\n]*\n)*\s*p[ \t]+hs\s", re.I)


def read_hitting_set(text: Text) -> Problem:
    """The fewest elements that meet every set. A column is an element, and a row a set."""
    fields = Fields(text.without_comments(b"cC#%"))
    if not len(fields) or [word.lower() for word in fields.words(0)[:2]] != ["p", "hs"] or fields.width[0] != 4:
        raise text.error(0, "a hitting set file begins with the line 'p hs ELEMENTS SETS'")
    elements, sets = fields.integers(np.arange(2, 4), "the number of elements or sets").tolist()
    if (found := len(fields.first) - 1) != sets:
        cause = "the file is truncated, or has an empty set" if found < sets else "there are too many lines"
        raise fields.error(-1, f"{cause}: the header claims {sets:,} sets, but there are {found:,}")
    fields.text.check_size(fields.start[0], elements, "elements", len(fields))
    members = fields.integers(np.arange(4, len(fields)), "an element", 1, elements) - 1
    offsets = np.append(fields.first[1:], len(fields)) - 4
    matrix = sparse.csr_array((np.ones(len(members), bool), members, offsets), shape=(sets, elements))
    matrix.sum_duplicates()  # an element named twice is still one element
    notes, rows, columns = (f"read {text.name} as a PACE hitting set file",), range(1, sets + 1), range(1, elements + 1)
    return dataclasses.replace(covering(matrix), notes=notes, row_names=rows, column_names=columns)
