"""What `check` and `laws` say."""

import reprlib
from dataclasses import dataclass
from typing import Any

from ._errors import Error

OPTIONAL_LAWS = ("forward", "look-ahead", "self-delimiting")


@dataclass(frozen=True)
class Check:
    """True if the data conforms.

    Attributes:
        error: Why it does not.
        canonical: For bytes that conform, whether they are what their value prints as.
    """

    error: Error | None = None
    canonical: bool | None = None

    @property
    def reason(self) -> str | None:
        """Why the data does not conform, in words."""
        return None if self.error is None else str(self.error)

    def __bool__(self) -> bool:
        return self.error is None

    def __repr__(self) -> str:
        return "<Check: ok>" if self else f"<Check: {self.reason}>"


@dataclass(frozen=True)
class Law:
    """True if a law held in every case.

    Attributes:
        name: The law's name, such as `backward`.
        cases: How many cases it was tested on.
        reason: How it failed.
        counterexample: The simplest case found in which it fails. For a `Format`, its bytes.
    """

    name: str
    cases: int
    reason: str | None = None
    counterexample: Any = None

    def __bool__(self) -> bool:
        return self.reason is None

    def __str__(self) -> str:
        if self:
            return f"{self.name}: holds in {self.cases} cases"
        fails = "fails, which is no error," if self.name in OPTIONAL_LAWS else "fails"
        return f"{self.name}: {fails} for {reprlib.repr(self.counterexample)}: {self.reason}"


class Laws(dict[str, Law]):
    """The laws by name. True if all hold that must.

    `forward` need not, as it is about canonical bytes only, and nor need `look-ahead` and
    `self-delimiting`.
    """

    def __bool__(self) -> bool:
        return all(law for name, law in self.items() if name not in OPTIONAL_LAWS)

    def __repr__(self) -> str:
        return "\n".join(map(str, self.values()))
