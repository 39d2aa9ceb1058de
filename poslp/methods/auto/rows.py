"""The core's rows. In a tall LP few can be tight, so the core's copy of the matrix leaves the others empty."""

import numpy as np

from poslp.arrays import Indices, Vector, count
from poslp.methods.auto.form import COVERS, PACKS, SweepForm

_FROM = 8  # sweeps, before which the slacks say little
# Rows for each column in use, and entries in a column. With fewer, the columns' own cost would swamp the saving.
_TALL, _LONG = 2, 10
_HELD = 1e-3  # of its guess: a smaller multiplier is a slack row's, on its way to 0
_FIRST_SPARE, _LEAST = 2.0, 0.05  # slack rows kept for each active one, and this part of all rows besides
_SURPRISE, _GROWTH = 0.2, 1.5  # if that part of the active rows was missed, there are this many times more spare ones
_MOST, _SHRUNK = 0.6, 0.7  # of the rows: more would save too little; and fewer are worth a new copy, of those kept


class Rows:
    """A row that is left out keeps its slack and no multiplier, until the next pricing brings it up to date."""

    def __init__(self, form: SweepForm, mean_length: float) -> None:
        self.form, self.is_long = form, mean_length >= _LONG
        self.kept: Indices | None = None  # or None for all
        self.spare = _FIRST_SPARE

    def are_worth_a_look(self, age: int, used: float) -> bool:
        return self.kept is not None or (self.is_long and age >= _FROM and len(self.form.b) >= _TALL * used)

    def global_choose(self, y: Vector, residual: Vector) -> bool:
        """Keep the active rows and those of least slack, given b − A x. Returns whether the choice has changed."""
        form, before = self.form, self.kept
        slack = np.where(form.sides == COVERS, -residual, residual) / form.size
        slack[(form.sides == COVERS | PACKS) | (np.abs(y) > _HELD * form.guess)] = 0
        slack = form.A.work.vectors.global_agreed(slack)
        active = count(slack <= 0)
        missed = 0 if before is None else active - count(slack[before] <= 0)
        if missed > _SURPRISE * active:
            self.spare *= _GROWTH
        wanted = int((1 + self.spare) * active + _LEAST * len(slack))
        if wanted > _MOST * len(slack):
            self.kept = None
        elif before is None or missed or wanted < _SHRUNK * len(before):
            self.kept = np.flatnonzero(slack <= np.partition(slack, wanted)[wanted])
        return self.kept is not before
