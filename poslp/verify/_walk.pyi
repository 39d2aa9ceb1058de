from poslp.arrays import Mask, Vector
from poslp.model import Model
from poslp.model.certificate import Certificate

def walk(
    certificate: Certificate, lp: Model, cost: Vector, integer: Mask, size: Vector, objective_size: float
) -> tuple[int, str] | None: ...
