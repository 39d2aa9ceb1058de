from poslp.arrays import Vector
from poslp.methods.thesis.standard import Part, StandardForm

class BucketSteps:
    x: Vector
    z: Vector
    stride: Vector
    activity: Vector
    z_activity: Vector
    history: Vector
    samples: int
    cuts: int
    settled: bool
    def __init__(
        self, form: StandardForm | Part, multiplicative: bool, search: bool, shards: int, seed: int
    ) -> None: ...
    def begin(
        self,
        x: Vector,
        activity: Vector,
        mu: float,
        threshold: float,
        alpha: float,
        tau: float = 0,
        coupling: float = 0,
        quick: bool = False,
    ) -> None: ...
    def run(self, most_iterations: int, most_entries: int) -> tuple[int, int]: ...
