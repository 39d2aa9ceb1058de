from poslp._core import Columns
from poslp.branch._mir import Rounder
from poslp.branch._node import NodeLp

class Separator(Rounder):
    def __init__(self, lp: NodeLp, by_rows: Columns, model_rows: int, longest: int) -> None: ...
    def run(self, most: int, work: int) -> int: ...
