"""Picks the sweep kernels for this processor. POSLP_PORTABLE=1 keeps to the portable ones."""

import os
from typing import TYPE_CHECKING

from poslp.methods.auto import _arrange

if not TYPE_CHECKING and _arrange.has_avx2() and os.environ.get("POSLP_PORTABLE") != "1":
    from poslp.methods.auto._sweep_avx2 import Sweeper
else:
    from poslp.methods.auto._sweep_portable import Sweeper

__all__ = ["Sweeper"]
