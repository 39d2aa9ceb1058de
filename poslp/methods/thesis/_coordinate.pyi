from poslp._core import Invariants
from poslp.arrays import Indices, Vector
from poslp.methods.thesis.standard import StandardForm

class CoordinateSteps:
    invariants: Invariants
    quick: bool
    def __init__(self, form: StandardForm, seed: int) -> None: ...
    def begin(
        self, x: Vector, activity: Vector, mu: float, L: float, tau: float, core: Indices | None = None
    ) -> None: ...
    def run(self, most_steps: int, most_entries: int) -> tuple[int, int]: ...
