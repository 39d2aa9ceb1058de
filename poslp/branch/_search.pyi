import enum

from poslp.arrays import Vector
from poslp.branch._node import NodeLp

class Style(enum.IntEnum):
    PROBING = 0
    DIVING = 1
    DEDUCING = 2

class Search:
    style: int
    nodes: int
    began: int
    progress: float
    def __init__(self, lp: NodeLp, lessons: Vector, most_bytes: int, style: int, noise: float, seed: int) -> None: ...
    def run(self, level: float, work: int, most_nodes: int) -> int: ...
