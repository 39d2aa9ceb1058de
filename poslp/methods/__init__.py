"""The table of methods."""

from poslp.methods.auto import Auto
from poslp.methods.base import Method
from poslp.methods.thesis.bucketed import Bucketed, BucketedAccelerated
from poslp.methods.thesis.coordinate import Coordinate
from poslp.methods.thesis.mwu import Mwu

METHODS: dict[str, type[Method]] = {
    "auto": Auto,
    "coordinate": Coordinate,
    "bucketed": Bucketed,
    "bucketed-accelerated": BucketedAccelerated,
    "mwu": Mwu,
}
