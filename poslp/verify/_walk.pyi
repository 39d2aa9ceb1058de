from poslp.arrays import Mask, Vector
from poslp.model import Model
from poslp.model.certificate import Certificate, Waiver

def walk(
    certificate: Certificate, lp: Model, cost: Vector, integer: Mask, waiver: Waiver
) -> tuple[int, str] | None: ...
