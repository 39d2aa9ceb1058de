"""Threads and processes: how a solve's work is divided, and put together again."""
