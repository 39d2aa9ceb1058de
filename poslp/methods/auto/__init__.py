"""The default method. docs/auto.md has its equations and defines its terms."""

from poslp.methods.auto.method import Auto

__all__ = ["Auto"]
