"""The processes that share a solve. Each holds a block of columns, and all hold every row."""

from typing import TypeVar

from poslp.arrays import Vector

Value = TypeVar("Value", float, Vector)


class Ranks:
    """One process on its own, for which every reduction is the identity."""

    size = 1
    rank = 0

    def sum(self, value: Value) -> Value:
        return value

    def max(self, value: Value) -> Value:
        return value

    def min(self, value: Value) -> Value:
        return value

    def any(self, flag: object) -> bool:
        return self.max(float(bool(flag))) > 0
