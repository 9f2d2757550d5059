"""The ways in which a program can run, each with the state that its steps share."""

import operator
import random
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ._errors import ConflictError, Error, ParseError, PathError, PrintError
from ._native import Choices

DEFAULT_SIZE = 20


class UnsupportedError(TypeError):
    """A step has no such direction, as a lens has no parser."""


class Direction:
    """A backward direction hands each step its part of a value; a forward one has no value."""

    verb: ClassVar[str]
    backward: ClassVar[bool] = False
    error: ClassVar[type[Error]]

    def refuse(self, reason: str) -> Error:
        return self.error(reason)


@dataclass
class Parse(Direction):
    verb = "parse"

    data: bytes
    position: int = 0

    def refuse(self, reason: str) -> Error:
        return ParseError(reason, self.position)


@dataclass
class Print(Direction):
    verb, backward, error = "print", True, PrintError

    pieces: list[bytes] = field(default_factory=list)


@dataclass
class Generate(Direction):
    verb, error = "generate", Error

    choices: Choices
    size: int
    # How many more steps may be taken, since a count that was drawn can be huge.
    fuel: int
    # Go on past a `fail`, and count it. The value is then mended by running it backward.
    mends: bool = False
    failures: int = 0


class Accept(Direction):
    verb, backward, error = "check", True, PrintError


@dataclass
class Get(Direction):
    verb, error = "get", PathError

    source: Any


@dataclass
class Put(Direction):
    verb, backward, error = "put", True, PrintError

    source: Any


@dataclass
class Verify(Direction):
    """The paper's conflict predicate: reads each place that `Put` wrote."""

    verb, backward, error = "put", True, ConflictError

    source: Any


def seed_or_new(seed: int | None) -> int:
    """The seed given, or else one from `random`, so that `random.seed` repeats a run."""
    if seed is None:
        return random.getrandbits(64)
    seed = operator.index(seed)
    if not 0 <= seed < 1 << 64:
        raise ValueError(f"the seed must lie in 0..2**64, and {seed} does not")
    return seed
