from poslp._core import Columns
from poslp.arrays import Vector

def scaled(by_rows: Columns, low: Vector, high: Vector, cost: Vector, widely: bool) -> tuple[Columns, Vector]: ...
