"""Files with pointers: an ELF file beside pyelftools, and an edit of a large ZIP archive."""

import io
import random
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

from commands import Command, peak_and_output, processor_time
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

import bxpy

ELF = bxpy.load("elf")


def with_pyelftools(data: bytes) -> list[str]:
    file = ELFFile(io.BytesIO(data))
    list(file.iter_segments())
    tables = [
        section for section in file.iter_sections() if isinstance(section, SymbolTableSection)
    ]
    return [symbol.name for table in tables for symbol in table.iter_symbols()]


def with_bxpy(data: bytes) -> list[str]:
    sections = ELF.parse(data)["sections"]
    tables = [section["data"] for section in sections if section["type"] in ("dynsym", "symtab")]
    return [symbol["name"] for table in tables for symbol in table]


def elf_ratio(data: bytes) -> float:
    """bxpy's time for every segment, section and symbol, to that of pyelftools."""
    assert with_bxpy(data) == with_pyelftools(data)

    def once(work: Callable[[bytes], list[str]]) -> float:
        before = time.process_time()
        work(data)
        return time.process_time() - before

    return min(once(with_bxpy) for _ in range(5)) / min(once(with_pyelftools) for _ in range(3))


def rename_costs(bx: Path, entries: int) -> tuple[float, int]:
    """The seconds and the peak of a rename in a gigabyte, of which nothing may be decompressed."""
    content = random.Random(1).randbytes(10**9 // entries)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.zip")
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as archive:
            for number in range(entries):
                archive.writestr(f"{number}.bin", content)
        edit = [".entries[0].name=another name", "--max-decoded", "0"]
        command: Command = [bx, "set", "zip", path, *edit, "-o", Path(folder, "edited.zip")]
        return processor_time(command, 1) / 1e9, peak_and_output(command)[0]


def main(bx: Path) -> None:
    print("| Work | Figure | Target |\n| --- | --- | --- |")
    print(f"| `elf` in Python | 1/{1 / elf_ratio(bx.read_bytes()):.0f} × pyelftools | 1/20 × |")
    for entries in (10, 1000, 10_000):
        seconds, peak = rename_costs(bx, entries)
        figure = f"{peak / 1e6:.0f} MB, {seconds:.1f} s"
        print(f"| a rename in a ZIP of 1 GB and {entries:,} entries | {figure} | 200 MB |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
