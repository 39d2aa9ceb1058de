from poslp._core import Columns
from poslp.arrays import Indices, Mask

def two_sides(by_rows: Columns, order: Indices) -> tuple[Indices, Mask, Indices]: ...
