"""Threads and MPI ranks, and what one solve computes with."""
