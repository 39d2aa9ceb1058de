from poslp._core import Columns
from poslp.arrays import Vector

def tidy(values: Vector, upper: Vector | None) -> Vector: ...
def scores(cost: Vector, earned: Vector, part: float) -> Vector: ...
def shrink(
    by_constraint: Columns, x: Vector, load: Vector, capacity: Vector, gain: Vector, price: Vector | None
) -> int: ...
def grow(by_constraint: Columns, x: Vector, cover: Vector, need: Vector, upper: Vector | None) -> int: ...
def use_slack(by_variable: Columns, x: Vector, slack: Vector, gain: Vector | None, upper: Vector | None) -> int: ...
def top_up(
    by_variable: Columns,
    by_constraint: Columns,
    x: Vector,
    cover: Vector,
    need: Vector,
    tolerance: float,
    cost: Vector,
    score: Vector,
    upper: Vector | None,
    price: Vector | None,
) -> tuple[int, bool]: ...
