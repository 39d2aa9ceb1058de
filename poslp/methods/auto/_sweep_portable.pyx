"""The sweep kernels for any processor."""

include "_sweep.pxi"
