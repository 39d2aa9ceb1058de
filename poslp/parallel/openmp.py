"""Loads the OpenMP runtime, with threads that sleep soon when they have nothing to do.

GNU's runtime spins for milliseconds by default. If another program wants a core meanwhile, every parallel region
waits out a time slice, and a solve takes twenty times as long. The runtime reads its settings once, as it loads.
"""

import importlib
import os

if {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"}.isdisjoint(os.environ):
    os.environ["GOMP_SPINCOUNT"] = "5000"
    try:
        importlib.import_module("poslp._core")
    finally:
        del os.environ["GOMP_SPINCOUNT"]
