"""Loads the kernels and the OpenMP runtime, with threads that sleep soon when they have nothing to do.

GNU's runtime spins for milliseconds by default. If another program wants a CPU meanwhile, every parallel region
waits out a time slice, and a solve takes twenty times as long. The runtime reads its settings once, as it loads.
"""

import importlib
import os
from pathlib import Path

_SPINS = "5000"  # some microseconds: enough to bridge the Python between two kernel calls


def _load() -> None:
    try:
        importlib.import_module("poslp._core")
    except ModuleNotFoundError as error:
        if error.name != "poslp._core":
            raise
        raise ImportError(
            f"{Path(__file__).parents[1]} is poslp's source, and has no kernels built for this Python. To use an "
            "installed poslp, start Python in another folder. To use this one, run 'pip install -e .' beside it."
        ) from None


if {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"}.isdisjoint(os.environ):
    os.environ["GOMP_SPINCOUNT"] = _SPINS
    try:
        _load()
    finally:
        del os.environ["GOMP_SPINCOUNT"]
else:
    _load()
