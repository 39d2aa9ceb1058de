"""The table of methods."""

from poslp.methods.auto import Auto
from poslp.methods.base import Method

METHODS: dict[str, type[Method]] = {
    "auto": Auto,
}
