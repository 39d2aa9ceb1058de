"""What an integer solve has beside its LP: the model for the searches, and the best whole-number point."""

from poslp.arrays import Mask, Vector
from poslp.integer.model import Posed
from poslp.integer.rounding import Guide, improved, rounded
from poslp.proof.integer import Incumbent
from poslp.run.options import Options
from poslp.run.search import Search


class WholeNumbers:
    """The history shows whole-number points, so the LP's own checks are kept out of it."""

    def __init__(self, mask: Mask, search: Search, options: Options) -> None:
        self.mask, self.search, self.incumbent = mask, search, Incumbent(search.best, mask, options.eps)
        self.posed = Posed(search.best.shifted, mask, self.incumbent.judge.step)
        self._start = options.starting_point(search.best.problem)
        self._rounded: object = None  # the LP's point that was last rounded
        self._recorded: object = None
        search.recorded = False

    def guide(self) -> Guide:
        best, posed, model = self.search.best, self.posed, self.posed.model
        assert best.point is not None
        y = posed.from_dual(best.bound.dual)
        return Guide(posed.from_point(best.point.x), y, model.cost - model.A.T.times(y))

    def round_latest(self) -> None:
        """Round the LP's best point if that is new, and the caller's start if there is one."""
        best, model = self.search.best, self.posed.model
        if self.search.unchecked and best.farkas is None:
            self.search.check()
        if best.farkas is not None:
            return
        if self._rounded is not best.point:
            guide = self.guide()
            self.incumbent.offer(self.posed.to_point(rounded(model, guide)))
            if self._start is not None:
                given = self.posed.from_point(self._start.x + best.problem.lower)
                self.incumbent.offer(self.posed.to_point(rounded(model, guide._replace(z=given))))
            self._rounded, self._start = best.point, None
        self._record()

    def offer(self, z: Vector) -> Vector | None:
        """Returns the point, made minimal, if the judge finds it feasible and the best so far."""
        z = improved(self.posed.model, z)
        better = self.incumbent.offer(self.posed.to_point(z))
        self._record()
        return z if better else None

    def _record(self) -> None:
        if (figures := self.incumbent.figures()) != self._recorded:
            self.search.monitor.global_record(figures, self.search.iterations)
            self._recorded = figures
