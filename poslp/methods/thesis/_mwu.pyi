from poslp._core import Columns
from poslp.arrays import Vector

class Ascent:
    x: Vector
    scale: Vector
    activity: Vector
    history: Vector
    step: float
    potential: float
    blocked: bool
    def __init__(self, P: Columns, C: Columns, shards: int, search: bool, lazy: bool) -> None: ...
    def begin(
        self, x: Vector, scale: Vector, product: Vector, K: float, goal: float, threshold: float, quick: bool = False
    ) -> None: ...
    @property
    def arrived(self) -> bool: ...
    def weights(self) -> Vector: ...
    def run(self, most_iterations: int, most_entries: int) -> tuple[int, int]: ...
