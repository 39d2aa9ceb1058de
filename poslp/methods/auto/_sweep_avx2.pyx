"""The sweep kernels compiled for AVX2 and FMA. Import this only where the processor has both."""

include "_sweep.pxi"
