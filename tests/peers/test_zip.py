"""ZIP archives beside zipfile, and Info-ZIP's `zip` and `unzip` where those are installed."""

import ensurepip
import io
import json
import os
import shutil
import struct
import subprocess
import zipfile
import zlib
from pathlib import Path
from types import SimpleNamespace

import pytest

ZIP = "zip"
FILES = {"a.txt": b"first file\n" * 9, "dir/": b"", "dir/b.bin": bytes(range(256)), "empty": b""}
STUB = b"#!/bin/sh\nexit 0\n"
NEW = {
    "system": "unix",
    "encrypted": False,
    "method": "deflate",
    "modified": "2025-01-31T23:59:58",
    "attributes": 0o100644 << 16,
    "name": "new.txt",
    "extra": [],
    "comment": "",
    "content": {"$hex": b"new".hex()},
}


class Pipe(io.BytesIO):
    """Makes zipfile write data descriptors."""

    def seek(self, *_):
        raise OSError


def written(method=zipfile.ZIP_DEFLATED, out=None, files=FILES, zip64=False, extra=b""):
    out = out or io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.comment = b"about the archive"
        for name, content in files.items():
            info = zipfile.ZipInfo(name, (2024, 2, 29, 12, 30, 6))
            info.compress_type, info.comment, info.extra = method, b"about it", extra
            with archive.open(info, "w", force_zip64=zip64) as file:
                file.write(content)
    return out.getvalue()


def all_zip64(**options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(zipfile, "ZIP64_LIMIT", -1)
        return written(zip64=True, **options)


def after_stub():
    out = io.BytesIO()
    out.write(STUB)
    return written(out=out)


def info_zip(folder, *flags, to="made.zip"):
    if not shutil.which("zip"):
        pytest.skip("zip is not installed")
    (folder / "dir").mkdir()
    for name in FILES.keys() - {"dir/"}:
        (folder / name).write_bytes(FILES[name])
        os.utime(folder / name, (1_700_001_234, 1_700_001_234))
    command = ["zip", "-q", *flags, to, *FILES]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return done.stdout or (folder / to).read_bytes()


WRITERS = {
    "stored": lambda _: written(zipfile.ZIP_STORED),
    "deflated": lambda _: written(),
    "descriptors": lambda _: written(out=Pipe()),
    "stored descriptors": lambda _: written(zipfile.ZIP_STORED, Pipe()),
    "local zip64": lambda _: written(zip64=True),
    "zip64 descriptors": lambda _: written(out=Pipe(), zip64=True),
    "zip64": lambda _: all_zip64(extra=b"\xfe\xca\x01\x00x"),
    "prefix": lambda _: after_stub(),
    "appended": lambda _: STUB + written(),
    "appended zip64": lambda _: STUB + all_zip64(),
    "zip": info_zip,
    "zip to a pipe": lambda folder: info_zip(folder, to="-"),
    "zip -fz": lambda folder: info_zip(folder, "-fz"),
}


@pytest.fixture(params=WRITERS)
def archive(request, tmp_path):
    return WRITERS[request.param](tmp_path)


def contents(value):
    return {entry["name"]: bytes.fromhex(entry["content"]["$hex"]) for entry in value["entries"]}


def read(data, password=None):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {info.filename: archive.read(info, password) for info in archive.infolist()}


def unzip(bx, data):
    """The status of `unzip -t`, which is 1 for an archive that was appended to its prefix."""
    if shutil.which("unzip"):
        return subprocess.run(["unzip", "-t", bx.file(data)], capture_output=True).returncode


def edited(bx, data, *edits):
    done = bx.attempt("set", ZIP, bx.file(data), *edits)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    assert unzip(bx, done.stdout) == unzip(bx, data)
    return done.stdout


def test_archives_are_read_restored_and_printed(bx, archive):
    value = bx.sound(ZIP, archive)
    assert contents(value) == FILES
    assert value["prefix"]["$hex"] == (STUB.hex() if archive.startswith(STUB) else "")
    assert bx.print(ZIP, value, like=archive) == archive
    printed = bx.print(ZIP, value)
    assert read(printed) == FILES and not unzip(bx, printed)


def test_the_value(bx):
    value = bx.sound(ZIP, all_zip64(files={"a": b"b"}, extra=b"\xfe\xca\x01\x00x"))
    assert value["comment"] == "about the archive"
    assert value["entries"] == [
        {
            "system": "unix",
            "encrypted": False,
            "method": "deflate",
            "modified": "2024-02-29T12:30:06",
            "attributes": 0o600 << 16,
            "name": "a",
            "extra": [{"id": 0xCAFE, "data": {"$hex": "78"}}],
            "comment": "about it",
            "content": {"$hex": "62"},
        }
    ]


def test_rename(bx, archive):
    result = edited(bx, archive, ".entries[0].name=a longer name")
    assert read(result) == {"a longer name" if n == "a.txt" else n: c for n, c in FILES.items()}
    assert b"a.txt" not in result
    assert edited(bx, result, ".entries[0].name=a.txt") == archive


@pytest.mark.parametrize("content", [b"", bytes(range(200)) * 3], ids=["shorter", "longer"])
def test_change_content(bx, archive, content):
    result = edited(bx, archive, ".entries[0].content=" + json.dumps({"$hex": content.hex()}))
    assert read(result) == FILES | {"a.txt": content}


def test_add(bx, archive):
    result = edited(bx, archive, ".entries[]=" + json.dumps(NEW))
    assert read(result) == FILES | {"new.txt": b"new"}
    assert edited(bx, result, "--delete", ".entries[-1]") == archive


def test_delete(bx, archive):
    result = edited(bx, archive, "--delete", ".entries[0]")
    assert read(result) == {name: FILES[name] for name in list(FILES)[1:]}
    assert b"a.txt" not in result and b"first file" not in result


def test_other_fields(bx, archive):
    edits = [".prefix=" + json.dumps({"$hex": "2321"}), ".comment=new", ".entries[0].comment=note"]
    edits += [".entries[0].modified=1999-12-31T01:02:04", ".entries[0].method=stored"]
    result = edited(bx, archive, *edits, ".entries[0].extra=[]", ".entries[2].method=deflate")
    assert read(result) == FILES and result.startswith(b"#!PK")
    theirs = zipfile.ZipFile(io.BytesIO(result))
    info = theirs.infolist()[0]
    assert (theirs.comment, info.comment, info.compress_type) == (b"new", b"note", 0)
    assert info.date_time == (1999, 12, 31, 1, 2, 4)


def test_an_empty_archive(bx):
    empty = written(files={})
    result = bx.set(ZIP, empty, ".entries[]=" + json.dumps(NEW))
    assert read(result) == {"new.txt": b"new"} and not unzip(bx, result)
    assert bx.set(ZIP, result, "--delete", ".entries[0]") == empty


@pytest.mark.parametrize("new", ["plain", "né", "名前"])
@pytest.mark.parametrize("old", ["ascii", "UTF-8 λ", "cp437 é"])
def test_names(bx, old, new):
    data = written(files={old.replace("é", "?"): b"x"}).replace(b"cp437 ?", b"cp437 \x82")
    assert contents(bx.sound(ZIP, data)) == read(data) == {old: b"x"}
    assert read(bx.set(ZIP, data, f".entries[0].name={new}")) == {new: b"x"}


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_other_methods_stay_bytes(bx, method):
    data = written(method, files={"a": b"text"})
    value = bx.sound(ZIP, data)
    content = value["entries"][0]["content"]
    assert (content["crc32"], content["size"]) == (zlib.crc32(b"text"), 4)
    assert bytes.fromhex(content["data"]["$hex"]) in data
    assert read(bx.print(ZIP, value)) == {"a": b"text"}
    assert read(bx.set(ZIP, data, ".entries[0].name=other")) == {"other": b"text"}
    replace = '.entries[0].content={"$hex": "41"}'
    assert bx.attempt("set", ZIP, bx.file(data), replace).returncode == 1
    assert read(bx.set(ZIP, data, replace, ".entries[0].method=deflate")) == {"a": b"A"}


def test_encrypted_entries_stay_bytes(bx, tmp_path):
    data = info_zip(tmp_path, "-P", "word")
    value = bx.sound(ZIP, data)
    assert value["entries"][0]["encrypted"]
    assert read(bx.print(ZIP, value), b"word") == FILES
    assert read(bx.set(ZIP, data, ".entries[0].name=other"), b"word")["other"] == FILES["a.txt"]
    done = bx.attempt("set", ZIP, bx.file(data), ".entries[0].modified=2001-01-01T01:00:00")
    assert done.returncode == 1 and b"password_check" in done.stderr


def test_descriptors_need_no_signature(bx):
    data = written(out=Pipe(), files={"a": b"text"}).replace(b"PK\x07\x08", b"")
    data = patched(data, b"PK\x05\x06", 16, struct.pack("<I", data.index(b"PK\x01\x02")))
    assert read(edited(bx, data, '.entries[0].content={"$hex": "41"}')) == {"a": b"A"}


def patched(data, signature, offset, new):
    at = data.index(signature) + offset
    return data[:at] + new + data[at + len(new) :]


def test_flawed_archives_are_read_with_a_warning(bx):
    data = written()
    bx.tolerate(ZIP, data + b"\0\0", "after the archive")
    bx.tolerate(ZIP, patched(data, b"PK\x05\x06", 10, b"\x09"), "number of entries")
    bx.tolerate(ZIP, written(files={"λ": b""}).replace("λ".encode(), b"\xff\xff"), "UTF-8")
    bx.tolerate(ZIP, patched(data, b"PK\x03\x04", 14, b"\0\0\0\0"), "local header")
    bx.tolerate(ZIP, patched(data, b"PK\x03\x04", 30, b"A"), "local header")
    bx.tolerate(ZIP, written(out=Pipe()).replace(b"PK\x07\x08", b"\0\0\0\0"), "descriptor")


def test_damaged_archives_are_refused(bx):
    data = written(zipfile.ZIP_STORED)
    assert "checksum" in bx.refusal(ZIP, data.replace(b"first", b"worst"))
    assert "missing" in bx.refusal(ZIP, data[10:])
    assert "split" in bx.refusal(ZIP, patched(data, b"PK\x05\x06", 4, b"\x01"))
    bx.refusal(ZIP, data[:-30])
    bx.refusal(ZIP, patched(data, b"PK\x01\x02", 42, b"\xff\xff\xff\x7f"))


def test_installed_jars_and_wheels_are_restored(bx):
    found = [
        *Path(ensurepip.__file__).parent.rglob("*.whl"),
        *Path("/usr/share/java").glob("*.jar"),
    ]
    if not found:
        pytest.skip("no jar or wheel is installed")
    for path in sorted(found, key=lambda path: path.stat().st_size)[:8]:
        data = path.read_bytes()
        value = bx.parse(ZIP, data)
        assert contents(value) == read(data), path
        assert bx.print(ZIP, value, like=data) == data, path


def test_generated_archives_are_accepted(bx):
    count = int(os.environ.get("BX_GENERATED", "300"))
    accepted = entries = 0
    for data in bx.generate(ZIP, count):
        try:
            entries += len(read(data))
            accepted += 1
        except Exception as error:  # zipfile and its decompressors have many
            print(repr(error)[:70])
    print(f"\nzip: {accepted / count:.1%}")
    assert accepted >= 0.95 * count and entries >= count


@pytest.mark.parametrize("seekable", [True, False])
def test_a_large_archive_is_edited_without_decompressing(bx, tmp_path, seekable):
    path, content = tmp_path / "large.zip", bytes(range(256)) * 4096
    with path.open("wb") as file:
        out = file if seekable else SimpleNamespace(write=file.write, flush=file.flush)
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as archive:
            for number in range(17):
                archive.writestr(f"{number}.bin", content)
    bx.run("set", "zip", "-i", path, ".entries[8].name=renamed", "--max-decoded", 0)
    assert bx.run("get", "zip", path, ".entries[8].name", "--max-decoded", 0) == b'"renamed"\n'
    with zipfile.ZipFile(path) as archive:
        assert archive.testzip() is None and archive.read("renamed") == content
