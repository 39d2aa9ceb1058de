from poslp.simplex._factors import Factors

class Inverse:
    def __init__(self, factors: Factors) -> None: ...
