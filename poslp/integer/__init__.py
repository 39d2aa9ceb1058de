"""Searches for whole-number points. Like methods, they only offer candidates. docs/integer.md describes them."""
