from poslp._core import Columns
from poslp.arrays import Vector

def scaled(
    by_rows: Columns, low: Vector, high: Vector, cost: Vector, widely: bool, cuts: int = 0
) -> tuple[Columns, Vector]: ...
