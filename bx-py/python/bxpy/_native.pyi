from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, final

from typing_extensions import Self

_T = TypeVar("_T")
_Callback: TypeAlias = Callable[[Any], object] | None

__all__ = [
    "VERSION",
    "Choices",
    "Decoder",
    "Program",
    "bundled",
    "decode",
    "encode",
    "shrink_choices",
]

VERSION: str

def bundled() -> list[tuple[str, str]]: ...
def decode(data: bytes, encoding: str) -> str: ...
def encode(text: str, encoding: str) -> bytes: ...
def shrink_choices(
    choices: Choices,
    value: _T,
    replay: Callable[[Choices], _T | None],
    fails: Callable[[_T], object],
) -> _T: ...

@final
class Choices:
    @staticmethod
    def random(seed: int) -> Choices: ...
    @staticmethod
    def asking(source: object) -> Choices: ...
    def number(self, max: int) -> int: ...
    def chance(self, probability: float) -> bool: ...
    def open(self, label: int) -> None: ...
    def close(self) -> None: ...
    def take(self) -> list[int]: ...

@final
class Decoder:
    def __new__(
        cls,
        program: Program,
        resync: bool,
        on_skip: Callable[[int, int, Any], object] | None,
        max_item: int | None,
        on_warning: _Callback,
    ) -> Self: ...
    def feed(self, chunk: bytes, paused: bool) -> None: ...
    def finish(self) -> None: ...
    def __iter__(self) -> Self: ...
    def __next__(self) -> Any: ...

@final
class Program:
    def __new__(
        cls,
        name: str,
        files: list[tuple[str, str]],
        *,
        rule: str | None = None,
        encoding: str | None = None,
        ignore_checksums: bool = False,
        strict: bool = False,
        max_depth: int | None = None,
        max_steps: int | None = None,
        max_decoded: int | None = None,
    ) -> Self: ...
    def files(self) -> list[tuple[str, str]]: ...
    def parse(self, data: bytes, on_warning: _Callback) -> Any: ...
    def parse_from(self, data: bytes, start: int, on_warning: _Callback) -> tuple[Any, int]: ...
    def is_canonical(self, data: bytes) -> bool: ...
    def print(self, value: object, like: bytes | None, on_warning: _Callback) -> bytes: ...
    def get(self, data: bytes, path: str, on_warning: _Callback) -> Any: ...
    def set(
        self,
        data: bytes,
        changes: list[tuple[str, Any]],
        deletions: list[str],
        on_warning: _Callback,
    ) -> bytes: ...
    def generate(self, source: int | Choices, size: int, noisy: bool, as_bytes: bool) -> Any: ...
    def laws(
        self, files: list[bytes], count: int, seed: int
    ) -> list[tuple[str, int, str | None, bytes | None]]: ...
    def shrink(self, data: bytes, fails: Callable[[bytes], object]) -> bytes | None: ...
