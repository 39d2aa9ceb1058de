from poslp._core import Columns
from poslp.arrays import Indices, Vector
from poslp.simplex._eliminate import Meter

class Factors:
    def __init__(self, size: int, meter: Meter) -> None: ...
    def of(self, A: Columns, wanted: Indices, tolerance: float) -> tuple[Indices, Indices, Vector, Vector]: ...
