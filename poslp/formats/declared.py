"""What a model file says of itself, against which HiGHS's reading of it is checked."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

SOS_REFUSAL = "the model has SOS sets, which no linear program can state. Delete them to solve the relaxation"
SPACE_IN_NAME = b"\x7f"  # stands for a space while HiGHS reads, and occurs in no text
SENSE = rb"(max|min)(?:imi[sz](?:e|ation)|imum)?"


@dataclass(frozen=True)
class Declared:
    source: bytes  # what HiGHS is to read
    reading: str  # for the log
    maximise: bool
    columns: set[bytes]
    rows: int | None = None  # without the objective; None if they are not counted
    semi: set[bytes] = field(default_factory=set)  # semi-continuous columns that HiGHS may not report as such
    binary: set[bytes] = field(default_factory=set)  # binary columns that HiGHS may leave with wider bounds
    negative: set[bytes] = field(default_factory=set)  # columns with an upper bound below 0, and no lower bound


def is_maximum(word: bytes) -> bool | None:
    """None if the word is no sense."""
    sense = re.fullmatch(SENSE, word.strip(b"'\""), re.I)
    return sense[1].lower() == b"max" if sense else None
