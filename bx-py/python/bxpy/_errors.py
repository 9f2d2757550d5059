"""The exceptions."""


class Error(ValueError):
    """Data or a description is wrong.

    Attributes:
        message: The cause, without its place.
        kind: What went wrong, such as `"truncated"`, `"mismatch"` or `"checksum"`.
        offset: The offset of the byte at fault, if bytes are at fault.
        path: The place in the value, as in `.chunks[0].data`; empty if there is none.
        line, column: The place in text, counted from 1.
        description_line: The description's file and line that the data does not meet, if known.
    """

    kind: str = "mismatch"
    description_line: tuple[str, int] | None = None

    def __init__(
        self,
        message: str,
        offset: int | None = None,
        path: str = "",
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.offset = offset
        self.path = path
        self.line = line
        self.column = column

    def __str__(self) -> str:
        parts = [self.message] if self.path in ("", ".") else [self.path, self.message]
        if self.line is not None:
            parts.insert(0, f"line {self.line}, column {self.column}")
        elif self.offset is not None:
            parts.insert(0, f"byte {self.offset}")
        # The first line of a description with no name is mostly all of it, and tells nothing.
        if self.description_line and self.description_line != ("<description>", 1):
            parts[-1] += " ({}:{})".format(*self.description_line)
        return ": ".join(parts)


class ParseError(Error):
    """The bytes do not conform."""


class PrintError(Error):
    """The value does not conform."""


class PathError(Error, LookupError):
    """A path is malformed, or a path or a lens leads nowhere."""

    kind = "path"


class ConflictError(Error):
    """Two different values are put to one place."""

    kind = "conflict"


class MismatchError(Error, TypeError):
    """The type given as `into` cannot hold the format's values."""

    kind = "type"


class SpecError(Error):
    """A description is wrong or cannot be read. The message shows the line at fault."""

    kind = "description"

    def __str__(self) -> str:
        return self.message
