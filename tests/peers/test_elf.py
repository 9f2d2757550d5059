"""The format `elf` beside pyelftools, the C compiler and the system's loader."""

import io
import json
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile

ELF = "elf"
SOURCE = '#include <stdio.h>\nint counter;\nint main(void) { puts("hello"); return counter; }\n'
LONGER = "A comment that is longer than the one that the compiler wrote. " * 3


def compiled(folder, *flags):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("there is no C compiler that writes ELF")
    command = ["cc", *flags, "-x", "c", "-", "-o", folder / "compiled"]
    subprocess.run(command, input=SOURCE.encode(), check=True)
    return (folder / "compiled").read_bytes()


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("program"))


def output(folder, data):
    path = folder / "program"
    path.write_bytes(data)
    path.chmod(0o755)
    return subprocess.run([path], capture_output=True, check=True).stdout


def section(data, name):
    return ELFFile(io.BytesIO(data)).get_section_by_name(name)


def path(data, name):
    return f".sections[{ELFFile(io.BytesIO(data)).get_section_index(name)}]"


def hex_json(data):
    return json.dumps({"$hex": data.hex()})


def refusal(bx, data, *edits):
    done = bx.attempt("set", ELF, bx.file(data), *edits)
    assert (done.returncode, done.stdout) == (1, b""), done.stderr
    return done.stderr.decode()


def assert_agrees(value, data):
    file = ELFFile(io.BytesIO(data))
    assert (value["class"], value["entry"]) == (file.elfclass, file["e_entry"])
    assert [(it["offset"], it["address"], it["flags"]["execute"]) for it in value["segments"]] == [
        (it["p_offset"], it["p_vaddr"], it["p_flags"] & 1 == 1) for it in file.iter_segments()
    ]
    for ours, theirs in zip(value["sections"], file.iter_sections(), strict=True):
        assert (ours["name"], ours["address"]) == (theirs.name, theirs["sh_addr"])
        if ours["type"] in ("symtab", "dynsym"):
            assert [(it["name"], it["value"], it["size"]) for it in ours["data"]] == [
                (it.name, it["st_value"], it["st_size"]) for it in theirs.iter_symbols()
            ]
        elif ours["flags"]["execute"] and "data" in ours:
            assert ours["data"] == {"$hex": theirs.data().hex()}


def small(bits, order, extended=False):
    """An executable with one segment and one symbol. `extended` puts two numbers in section 0."""
    w, header_size, segment_size = ("I", 52, 32) if bits == 32 else ("Q", 64, 56)

    def pack(layout, *values):
        return struct.pack(order + layout, *values)

    start = header_size + segment_size
    if bits == 32:
        segment = pack("8I", 1, 0, 0x1000, 0x1000, start + 4, start + 4, 5, 0x1000)
        symbol = pack("3IBBH", 1, 0x1000 + start, 4, 0x12, 0, 1)
    else:
        segment = pack("2I6Q", 1, 5, 0, 0x1000, 0x1000, start + 4, start + 4, 0x1000)
        symbol = pack("IBBH2Q", 1, 0x12, 0, 1, 0x1000 + start, 4)
    names = b"\0go\0.text\0.comment\0.symtab\0.strtab\0"
    entry = f"2I4{w}2I2{w}"
    table = pack(entry, 0, 0, 0, 0, 0, 5 * extended, 4 * extended, 0, 0, 0)
    body = b""
    for name, type, flags, address, data, link, entry_size in [
        (b".text", 1, 6, 0x1000 + start, b"code", 0, 0),
        (b".comment", 1, 0x30, 0, b"abc\0", 0, 1),
        (b".symtab", 2, 0, 0, bytes(len(symbol)) + symbol, 4, len(symbol)),
        (b".strtab", 3, 0, 0, names, 0, 0),
    ]:
        place = (start + len(body), len(data), link, int(type == 2), 1, entry_size)
        table += pack(entry, names.index(name), type, flags, address, *place)
        body += data
    ident = b"\x7fELF" + bytes([bits // 32, 1 if order == "<" else 2, 1]) + bytes(9)
    header = pack(f"2HI3{w}I", 2, 8, 1, 0x1000 + start, header_size, start + len(body), 0)
    counts = (0, 0xFFFF) if extended else (5, 4)
    sizes = pack("6H", header_size, segment_size, 1, len(table) // 5, *counts)
    return ident + header + sizes + segment + body + table


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("bits", [32, 64])
def test_each_class_and_byte_order(bx, bits, order, extended):
    data = small(bits, order, extended)
    value = bx.sound(ELF, data)
    assert_agrees(value, data)
    assert value["sections"][3]["data"][1]["binding"] == "global"
    assert bx.print(ELF, value, like=data) == data
    assert_agrees(value, bx.print(ELF, value))
    result = bx.set(ELF, data, f".sections[2].data[0]={LONGER}", ".sections[3].data[1].size=2")
    assert section(result, ".comment").data() == LONGER.encode() + b"\0"
    assert section(result, ".symtab").get_symbol_by_name("go")[0]["st_size"] == 2


def test_files_of_the_system_are_restored(bx):
    """`BX_ELF_FILES` says how many, spread evenly over those of up to 100 kB."""
    paths = []
    for pattern in ["bin/*", "lib*/*.so*", "lib*/*/*.so*", "lib*/*.o", "lib*/*/*.o"]:
        for file in sorted(Path("/usr").glob(pattern)):
            is_plain = file.is_file() and not file.is_symlink() and os.access(file, os.R_OK)
            if is_plain and file.stat().st_size <= 100_000 and file.read_bytes()[:4] == b"\x7fELF":
                paths.append(file)
    if not paths:
        pytest.skip("this system has no ELF files")
    for file in paths[:: max(len(paths) // int(os.environ.get("BX_ELF_FILES", "12")), 1)]:
        data = file.read_bytes()
        value = bx.sound(ELF, data)
        assert_agrees(value, data)
        assert bx.print(ELF, value, like=data) == data, file


@pytest.mark.parametrize("comment", [LONGER, "short"])
def test_a_program_runs_with_a_new_comment(bx, tmp_path, program, comment):
    result = bx.set(ELF, program, "--strict", f"{path(program, '.comment')}.data[0]={comment}")
    assert section(result, ".comment").data().startswith(comment.encode() + b"\0")
    assert output(tmp_path, result) == b"hello\n"


def test_a_program_runs_when_printed_from_its_value(bx, tmp_path, program):
    assert output(tmp_path, bx.print(ELF, bx.sound(ELF, program))) == b"hello\n"


def test_loaded_bytes_can_change_in_place(bx, tmp_path, program):
    data = section(program, ".rodata").data().replace(b"hello", b"HELLO")
    result = bx.set(ELF, program, f"{path(program, '.rodata')}.data={hex_json(data)}")
    assert result == program.replace(b"hello", b"HELLO")


def test_segments_hold_the_bytes_where_there_are_no_sections(bx, tmp_path, program):
    if program[4] != 2:
        pytest.skip("the compiler writes 32-bit files")
    data = program[:40] + bytes(8) + program[48:58] + bytes(6) + program[64:]
    value = bx.sound(ELF, data)
    assert value["sections"] == [] and bx.print(ELF, value, like=data) == data
    assert output(tmp_path, bx.print(ELF, value)) == b"hello\n"
    loaded = [it["data"] is not None for it in value["segments"]].index(True)
    assert "resize loaded" in refusal(bx, data, f".segments[{loaded}].data={hex_json(b'a')}")


def test_an_object_links_after_an_edit(bx, tmp_path):
    data = compiled(tmp_path, "-c", "-g")
    assert_agrees(bx.sound(ELF, data), data)
    edited = tmp_path / "edited.o"
    edited.write_bytes(bx.set(ELF, data, f"{path(data, '.comment')}.data[]={LONGER}"))
    subprocess.run(["cc", edited, "-o", tmp_path / "linked"], check=True)
    linked = (tmp_path / "linked").read_bytes()
    assert LONGER.encode() in linked and output(tmp_path, linked) == b"hello\n"


def test_a_section_is_added_and_a_symbol_renamed(bx):
    data = small(64, "<")
    end = section(data, ".strtab")["sh_size"]
    new = bx.sound(ELF, data)["sections"][2] | {"name": ".new", "name_offset": end}
    result = bx.set(
        ELF,
        data,
        ".sections[4].data[]=.new",
        f".sections[]={json.dumps(new | {'data': {'$hex': '01'}})}",
        f".sections[3].data[1].name_offset={end + 1}",
        ".sections[3].data[1].name=new",
    )
    assert section(result, ".new").data() == b"\1"
    assert section(result, ".symtab").get_symbol(1).name == "new"


@pytest.mark.parametrize(
    ("edit", "why"),
    [
        ([f".sections[1].data={hex_json(b'longer code')}"], "resize loaded code"),
        ([f".sections[1].data={hex_json(b'c')}"], "resize loaded code"),
        ([".sections[1].offset=4096"], "move loaded code"),
        ([".sections[1].address=8192"], "move loaded code"),
        ([".segments[0].offset=4"], "move loaded code"),
        ([".segments[0].file_size=4"], "resize loaded code"),
        (["--delete", ".segments[0]"], "loaded code"),
        (["--delete", ".sections[1]"], "by their numbers"),
        (["--delete", ".sections[-1]"], "by their numbers"),
        (["--delete", ".sections[3].data[0]"], "by their numbers"),
        ([".sections[1].name=.other"], 'parse back as ".text"'),
        ([".sections[3].data[1].name=other"], 'parse back as "go"'),
        ([".sections[4].data[1]=other"], "would parse back"),
        ([".byte_order=big"], "byte order"),
    ],
)
def test_edits_that_would_break_the_file_are_refused(bx, edit, why):
    assert why in refusal(bx, small(64, "<"), *edit)


def test_a_cut_file_is_refused(bx):
    assert ".section_headers" in bx.refusal(ELF, small(64, "<")[:-1])


def test_appended_bytes_stay_at_the_end(bx):
    data = small(64, "<") + b"~Module signature appended~"
    bx.tolerate(ELF, data, "bytes after the last section")
    assert bx.set(ELF, data, ".sections[2].data[0]=xyz") == data.replace(b"abc", b"xyz")
    assert "must stay at the end" in refusal(bx, data, f".sections[2].data[0]={LONGER}")
