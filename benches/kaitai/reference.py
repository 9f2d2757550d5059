"""Kaitai's own reading of a file, to set beside bx's."""

import enum
import importlib
import math
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from kaitaistruct import KaitaiStream, KaitaiStruct

SECONDS = 2


def compile_all(gallery: Path, files: list[Path], out: Path) -> None:
    """Has the reference compiler write the modules that `reader` imports, unless they are there."""
    out.mkdir(parents=True, exist_ok=True)
    if missing := [file for file in files if not (out / f"{file.stem}.py").exists()]:
        script = Path(__file__).with_name("compile.js")
        subprocess.run(["node", script, out, gallery, *missing], check=True)
    sys.path.insert(0, str(out))


def reader(name: str) -> Callable[[bytes], Any]:
    ty = getattr(importlib.import_module(name), "".join(map(str.capitalize, name.split("_"))))
    read: Callable[[bytes], Any] = ty.from_bytes
    return read


def attempt(work: Callable[[], Any]) -> Any:
    """The result, or else the exception. Random counts can make Kaitai loop for very long."""

    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(SECONDS)
    try:
        return work()
    except Exception as error:
        return error
    finally:
        signal.alarm(0)


def members(value: Any) -> Iterator[tuple[str, Any]]:
    """The fields and instances. One that fails is None."""
    instances = [name for name, it in vars(type(value)).items() if isinstance(it, property)]
    for name in [name for name in vars(value) if not name.startswith("_")] + instances:
        member = attempt(lambda: getattr(value, name))  # noqa: B023
        yield name, None if isinstance(member, Exception) else member


def scalar(value: Any) -> Any:
    """In bx's JSON form."""
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, bytes | bytearray):
        return {"$hex": value.hex()}
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if isinstance(value, int) and not -(2**63) <= value < 2**64:
        return {"$int": str(value)}
    return value


def differences(theirs: Any, ours: Any, path: str = "") -> Iterator[str]:
    """Where Kaitai's value is not that of `bx parse --all`, which bounds how far it is read."""
    if isinstance(theirs, KaitaiStruct) and isinstance(ours, dict):
        for name, member in members(theirs):
            if not isinstance(member, KaitaiStream):
                yield from differences(member, ours.get(name), f"{path}.{name}")
    elif isinstance(theirs, list) and isinstance(ours, list) and len(theirs) == len(ours):
        for index, pair in enumerate(zip(theirs, ours, strict=True)):
            yield from differences(*pair, f"{path}[{index}]")
    elif scalar(theirs) != ours and not (theirs != theirs and "nan" in str(ours)):
        yield f"{path}: {str(scalar(theirs))[:60]} is {str(ours)[:60]} in bx"


def has_fields(theirs: Any, ours: Any) -> bool:
    """Whether Kaitai's value has all that a value of bxpy has."""
    if isinstance(ours, dict):
        return all(has_fields(getattr(theirs, name, None), field) for name, field in ours.items())
    if isinstance(ours, list):
        return len(theirs) == len(ours) and all(map(has_fields, theirs, ours))
    return bool(scalar(theirs) == scalar(ours))
