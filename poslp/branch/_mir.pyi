from poslp._core import Columns
from poslp.branch._node import NodeLp

class Rounder:
    def __init__(self, lp: NodeLp, by_rows: Columns, longest: int) -> None: ...
