from poslp._core import Columns
from poslp.arrays import Vector

class Weighting:
    target: float
    best: Vector
    def __init__(
        self,
        A: Columns,
        by_rows: Columns,
        low: Vector,
        high: Vector,
        cost: Vector,
        most: Vector,
        start: Vector,
        weight: Vector,
        least_gain: float,
        seed: int,
    ) -> None: ...
    def run(self, work: int) -> tuple[bool, int]: ...
