"""gzip, tar and the pixels of a PNG, beside the programs that usually write and read them."""

import gzip
import io
import json
import os
import random
import shutil
import struct
import subprocess
import tarfile
import zlib

import pytest
from PIL import Image, PngImagePlugin

COUNT = int(os.environ.get("BX_GENERATED", "100"))
TEXT = b"".join(b"line %d\n" % n for n in range(500))


def hexed(data):
    return {"$hex": data.hex()}


def unhexed(value):
    return bytes.fromhex(value["$hex"])


def assign(path, value):
    return f"{path}={json.dumps(value)}"


def gnu(tool, *arguments, input=b""):
    """The output of a GNU tool, which must succeed."""
    if (
        not shutil.which(tool)
        or b"Free Software"
        not in subprocess.run([tool, "--version"], capture_output=True, check=False).stdout
    ):
        pytest.skip(f"GNU {tool} is not installed")
    done = subprocess.run(
        [tool, *map(str, arguments)], input=input, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def restored(bx, format, data):
    """The value of a sound file, which comes back byte for byte."""
    value = bx.sound(format, data)
    assert bx.print(format, value, like=data) == data
    return value


# gzip


def member(data=TEXT, flags=0, options=b""):
    header = b"\x1f\x8b\x08" + struct.pack("<BIBB", flags, 7, 2, 3) + options
    if flags & 2:
        header += struct.pack("<H", zlib.crc32(header) & 0xFFFF)
    return header + gzip.compress(data)[10:]


@pytest.mark.parametrize("level", [0, 1, 9])
def test_gzip_members_are_decoded_and_edited(bx, level):
    first, second = gzip.compress(TEXT, level), gzip.compress(b"", level)
    members = restored(bx, "gzip", first + second)["members"]
    assert [unhexed(it["data"]) for it in members] == [TEXT, b""]
    edited = bx.set("gzip", first + second, assign(".members[1].data", hexed(b"more")))
    assert edited.startswith(first)
    assert gzip.decompress(edited) == gnu("gzip", "-d", input=edited) == TEXT + b"more"


def test_gzip_keeps_the_compressed_bytes_under_a_new_name(bx, tmp_path):
    (tmp_path / "é.txt").write_bytes(TEXT)
    data = gnu("gzip", "-c", tmp_path / "é.txt")
    assert restored(bx, "gzip", data)["members"][0]["name"] == "é.txt"
    assert bx.set("gzip", data, ".members[0].name=a") == data.replace("é.txt".encode(), b"a")


def test_gzip_header_options(bx):
    data = member(flags=31, options=b"\x06\0Ap\x02\0hi" + b"caf\xe9\0" + b"note\0")
    assert restored(bx, "gzip", data)["members"] == [
        {
            "text": True,
            "header_crc": True,
            "mtime": 7,
            "extra_flags": 2,
            "os": "unix",
            "extra": [{"id": "Ap", "data": hexed(b"hi")}],
            "name": "café",
            "comment": "note",
            "data": hexed(TEXT),
        }
    ]
    edited = bx.set("gzip", data, ".members[0].extra=null", ".members[0].comment=a longer note")
    assert zlib.decompress(edited, 31) == TEXT  # zlib checks the header's CRC


def test_gzip_zeros_at_the_end_are_layout(bx):
    assert restored(bx, "gzip", member() + bytes(100)) == bx.sound("gzip", member())


@pytest.mark.parametrize(
    "data, warning",
    [
        (member() + b"garbage", "after the last member"),
        (member() + b"\0\0\x1f", "after the last member"),
        (member(flags=4, options=b"\x03\0abc"), "subfields"),
        (member(flags=4, options=b"\x06\0BC\x02\0\1\0"), "BGZF"),
    ],
    ids=["garbage", "zeros and garbage", "extra", "bgzf"],
)
def test_gzip_flaws(bx, data, warning):
    assert unhexed(bx.tolerate("gzip", data, warning)["members"][0]["data"]) == TEXT


@pytest.mark.parametrize(
    "data, message",
    [
        (member()[:-8] + bytes(4) + member()[-4:], ".crc"),
        (member()[:-4] + bytes(4), ".size"),
        (member()[:100], "ends early"),
        (member() + member()[:100], ".members[1].data"),
        (member()[:10] + b"\7" + member()[11:], "byte 10"),
        (member(flags=32), "reserved"),
        (member(flags=2).replace(b"\7", b"\6", 1), "crc16"),
    ],
    ids=["crc", "size", "cut", "cut second", "damaged", "reserved", "header"],
)
def test_gzip_refusals(bx, data, message):
    with pytest.raises((OSError, EOFError, zlib.error)):
        gzip.decompress(data)
        zlib.decompress(data, 31)
    assert message in bx.refusal("gzip", data)


def test_generated_gzip_is_read(bx):
    for data in bx.generate("gzip", COUNT):
        assert gzip.decompress(data).startswith(zlib.decompress(data, 31))


# tar

LONG = "folder/" * 15 + "name"
FORMATS = {"ustar": tarfile.USTAR_FORMAT, "gnu": tarfile.GNU_FORMAT, "pax": tarfile.PAX_FORMAT}


def archive(format, *members, **options):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=FORMATS[format], **options) as tar:
        for fields in members:
            info, data = tarfile.TarInfo(), fields.get("data", b"")
            info.size = len(data)
            for key in fields.keys() - {"data"}:
                setattr(info, key, fields[key])
            tar.addfile(info, io.BytesIO(data))
    return out.getvalue()


def listing(data):
    """Each member's fields, as tarfile reads them."""
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
        keys = ["name", "mode", "uid", "gid", "mtime", "linkname", "uname", "gname"]
        return [
            {key: getattr(it, key) for key in keys}
            | {"data": hexed(tar.extractfile(it).read()) if it.isreg() else None}
            for it in tar
        ]


def assert_tar_agrees(bx, data):
    value, expected = restored(bx, "tar", data), listing(data)
    members = [it | {"name": it["name"].rstrip("/")} for it in value["members"]]
    assert [{key: it[key] for key in expected[0]} for it in members] == expected
    assert listing(bx.print("tar", value)) == expected
    return value["members"]


@pytest.mark.parametrize("format", FORMATS)
def test_tar_from_tarfile(bx, format):
    members = [
        {"name": "a", "data": TEXT, "uname": "me", "mtime": 5},
        {"name": LONG, "data": b"x" * 512},
        {"name": "é" * 50},
        {"name": "d", "type": tarfile.DIRTYPE},
        {"name": "l", "type": tarfile.SYMTYPE, "linkname": "a"},
    ]
    if format != "ustar":
        members.append({"name": "n" * 300, "type": tarfile.LNKTYPE, "linkname": LONG})
        members.append({"name": "large", "uid": 1 << 30, "gid": 1 << 21, "mtime": 1 << 40})
        members.append({"name": "early", "mtime": -86400})
    if format == "pax":
        members.append(
            {"name": "p", "mtime": 1.5, "uname": "ü" * 40, "pax_headers": {"k": "a=\nb"}}
        )
    read = assert_tar_agrees(bx, archive(format, *members))
    assert [it["type"] for it in read[2:5]] == ["file", "directory", "symlink"]
    assert read[-1]["pax"] == ({"k": "a=\nb"} if format == "pax" else {})


@pytest.mark.parametrize("format", ["v7", "oldgnu", "gnu", "ustar", "posix"])
def test_tar_from_gnu_tar(bx, tmp_path, format):
    file = tmp_path / "tree" / ("short" if format == "v7" else LONG)
    file.parent.mkdir(parents=True)
    file.write_bytes(TEXT)
    (tmp_path / "tree/link").symlink_to("target")
    data = gnu("tar", "-c", f"--format={format}", "--sort=name", "-C", tmp_path, "tree")
    index = [it["type"] for it in assert_tar_agrees(bx, data)].index("file")
    edited = bx.set("tar", data, assign(f".members[{index}].data", hexed(b"short")))
    assert gnu("tar", "-xO", input=edited) == b"short"


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("old", ["a", "é", LONG], ids=["short", "accented", "long"])
def test_tar_edits_move_a_field_to_where_it_fits(bx, format, old):
    data = archive(format, {"name": old, "data": b"abc", "mtime": 1.5}, {"name": "z", "data": TEXT})
    for key, new in [
        ("name", "b"),
        ("name", "é" * 51),
        ("name", LONG + "2"),
        ("uid", 1 << 31),
        ("mtime", 0),
        ("mtime", 2.25),
        ("data", hexed(TEXT)),
    ]:
        edited, expected = bx.set("tar", data, assign(f".members[0].{key}", new)), listing(data)
        expected[0][key] = new
        assert listing(edited) == expected
        assert gnu("tar", "-xO", expected[0]["name"], input=edited) == unhexed(expected[0]["data"])


@pytest.mark.parametrize("length", [*range(1, 8), *range(90, 98)])
def test_a_pax_record_counts_its_own_digits(bx, length):
    edited = bx.set("tar", archive("pax", {"name": "a"}), ".members[0].pax.k=" + "v" * length)
    with tarfile.open(fileobj=io.BytesIO(edited)) as tar:
        assert tar.next().pax_headers == {"k": "v" * length}


def checked(header, sum_as="B"):
    total = sum(struct.unpack(f"148{sum_as}8x356{sum_as}", header)) + 256
    return header[:148] + b"%06o\0 " % total + header[156:]


def test_tar_sizes_in_base_256_and_in_a_record(bx):
    plain = archive("gnu", {"name": "a", "data": b"abc"})
    binary = checked(plain[:124] + b"\x80" + (3).to_bytes(11, "big") + plain[136:512]) + plain[512:]
    recorded = archive("pax", {"name": "a", "data": b"abc", "pax_headers": {"size": "3"}})
    for data in binary, recorded:
        assert_tar_agrees(bx, data)
        edited = bx.set("tar", data, assign(".members[0].data", hexed(TEXT)))
        assert gnu("tar", "-xO", input=edited) == TEXT


def test_tar_global_header(bx):
    data = archive("pax", {"name": "a"}, pax_headers={"comment": "commit"})
    first = restored(bx, "tar", data)["members"][0]
    assert (first["type"], first["data"]) == ("global", {"comment": "commit"})


def test_tar_sparse_file(bx, tmp_path):
    with open(tmp_path / "holes", "wb") as file:
        for n in range(30):
            file.seek(n << 16)
            file.write(b"data")
    data = gnu("tar", "-cS", "--hole-detection=raw", "--format=gnu", "-C", tmp_path, "holes")
    printed = bx.print("tar", restored(bx, "tar", data))
    assert gnu("tar", "-xO", input=printed) == (tmp_path / "holes").read_bytes()
    if data[156:157] == b"S":  # the file system has holes
        done = bx.attempt("set", "tar", "-", assign(".members[0].data", hexed(b"x")), input=data)
        assert b"size of its regions" in done.stderr


def test_tar_flaws(bx):
    data = archive("gnu", {"name": "é", "data": b"abc"})
    for flawed, warning in [
        (data[:1024], "two blocks"),
        (data[:1536], "two blocks"),
        (data + data, "after the end"),
        (data[:3000] + b"x" + data[3001:], "after the end"),
        (checked(data[:512], "b") + data[512:], "signed"),
    ]:
        assert listing(flawed) == listing(data)
        assert bx.tolerate("tar", flawed, warning) == bx.sound("tar", data)
    malformed = archive("pax", {"name": "a", "pax_headers": {"k": "v"}}).replace(b"6 k=v", b"? k=v")
    members = bx.tolerate("tar", malformed, "does not decode")["members"]
    assert [it["type"] for it in members] == ["x", "file"]


def test_tar_refusals(bx):
    data = archive("gnu", {"name": "a", "data": TEXT})
    assert "wrong checksum" in bx.refusal("tar", b"b" + data[1:])
    assert ".members[0].data" in bx.refusal("tar", data[:1000])


def test_a_tar_within_a_gzip(bx, tmp_path):
    (tmp_path / "tgz.bx").write_text("use gzip\nuse tar\nmain = gzip.file(tar)")
    data = gzip.compress(archive("pax", {"name": "a", "data": TEXT}))
    edited = bx.set(tmp_path / "tgz.bx", data, f".members[0].data.members[0].name={LONG}")
    assert gnu("tar", "-xzO", LONG, input=edited) == TEXT


def test_generated_tar_is_read(bx):
    for data in bx.generate("tar", COUNT):
        listing(data)
        gnu("tar", "-tv", input=data)


# png.image


def chunks(data):
    at = 8
    while at < len(data):
        (length,) = struct.unpack_from(">I", data, at)
        yield data[at + 4 : at + 8], data[at + 8 : at + 8 + length]
        at += length + 12


def png(*parts, size=(2, 1), interlace=0):
    header = struct.pack(">IIBBBBB", *size, 8, 0, 0, 0, interlace)
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + type + data + struct.pack(">I", zlib.crc32(type + data))
        for type, data in [(b"IHDR", header), *parts, (b"IEND", b"")]
    )


def saved(image, **options):
    out = io.BytesIO()
    image.save(out, "PNG", **options)
    return out.getvalue()


def frames(data):
    image = Image.open(io.BytesIO(data))
    return [image.seek(n) or image.tobytes() for n in range(image.n_frames)]


def assert_rows_agree(bx, data):
    value = restored(bx, "png.image", data)
    (image,) = [it["data"] for it in value["chunks"] if it["type"] == "IDAT"]
    filters = ["none", "sub", "up", "average", "paeth"]
    rows = [row for rows in image.get("passes") or [image["rows"]] for row in rows]
    joined = b"".join(bytes([filters.index(it["filter"])]) + unhexed(it["data"]) for it in rows)
    assert joined == zlib.decompress(b"".join(it for type, it in chunks(data) if type == b"IDAT"))
    assert frames(bx.print("png.image", value)) == frames(data)
    return image


@pytest.mark.parametrize("mode", ["1", "L", "P", "LA", "RGB", "RGBA"])
def test_rows_of_pillow(bx, mode):
    image = Image.frombytes("RGB", (13, 5), random.Random(1).randbytes(195)).convert(mode)
    assert len(assert_rows_agree(bx, saved(image))["rows"]) == 5


def test_rows_of_sample_files(bx, corpus):
    for path in corpus("png"):
        assert_rows_agree(bx, path.read_bytes())


def test_passes_without_pixels_have_no_rows(bx):
    data = png((b"IDAT", zlib.compress(b"\0a\0b\0cd")), size=(2, 2), interlace=1)
    assert frames(data) == [b"abcd"]
    assert [len(rows) for rows in assert_rows_agree(bx, data)["passes"]] == [1, 0, 0, 0, 0, 1, 1]


def test_untouched_image_data_keeps_its_chunks(bx):
    packed = zlib.compress(b"\0ab", 0)
    pieces = [(b"IDAT", it) for it in (packed[:1], b"", packed[1:9], packed[9:])]
    data = png((b"zTXt", b"Title\0\0" + zlib.compress(b"caf\xe9")), *pieces)
    assert restored(bx, "png.image", data)["chunks"][1]["data"]["text"] == "café"
    edited = bx.set("png.image", data, ".chunks[1].data.text=a longer title")
    assert list(chunks(edited))[2:-1] == pieces
    assert Image.open(io.BytesIO(edited)).text == {"Title": "a longer title"}


def test_rows_and_the_header_change_together(bx):
    data = png((b"IDAT", zlib.compress(b"\0ab")))
    row = assign(".chunks[1].data.rows[]", {"filter": "up", "data": hexed(b"\2\2")})
    assert frames(bx.set("png.image", data, ".chunks[0].data.height=2", row)) == [b"abcd"]
    for edit in row, ".chunks[0].data.width=3":
        assert bx.attempt("set", "png.image", "-", edit, input=data).returncode == 1


def test_an_edit_of_a_large_image_writes_few_chunks(bx):
    data = saved(Image.frombytes("L", (400, 400), random.Random(1).randbytes(160_000)))
    row = assign(".chunks[1].data.rows[-1]", {"filter": "none", "data": hexed(bytes(400))})
    edited = bx.set("png.image", data, row)
    assert frames(edited) == [frames(data)[0][:-400] + bytes(400)]
    assert len(list(chunks(edited))) <= len(list(chunks(data))) + 1


def test_compressed_text_profiles_and_frames(bx):
    info = PngImagePlugin.PngInfo()
    info.add_itxt("Title", "λ" * 50, zip=True)
    first, second = Image.new("L", (3, 2), 1), Image.new("L", (3, 2), 2)
    data = saved(first, pnginfo=info, icc_profile=TEXT, save_all=True, append_images=[second])
    found = {it["type"]: it["data"] for it in restored(bx, "png.image", data)["chunks"]}
    assert found["iTXt"]["text"] == "λ" * 50 and unhexed(found["iCCP"]["profile"]) == TEXT
    row = assign(".chunks[-2].data.data.rows[1]", {"filter": "none", "data": hexed(b"xyz")})
    assert frames(bx.set("png.image", data, row))[1] == b"\2\2\2xyz"


@pytest.mark.parametrize(
    "parts, warning",
    [
        ([(b"IDAT", zlib.compress(b"\0ab\0cd"))], "more image data"),
        ([(b"IDAT", zlib.compress(b"\0ab") + b"junk")], "after the compressed"),
        ([(b"IDAT", zlib.compress(b"\0ab")), (b"zTXt", b"k\0\0junk")], "does not suit"),
        ([(b"IDAT", zlib.compress(b"\0ab")), (b"teSt", b""), (b"IDAT", b"")], "follow one another"),
    ],
)
def test_image_flaws(bx, parts, warning):
    assert frames(png(*parts)) == [b"ab"]
    rows = bx.tolerate("png.image", png(*parts), warning)["chunks"][1]["data"]["rows"]
    assert rows == [{"filter": "none", "data": hexed(b"ab")}]


@pytest.mark.parametrize(
    "packed",
    [zlib.compress(b"\0a"), zlib.compress(b"\5ab"), zlib.compress(b"\0ab")[:4], b"junk"],
    ids=["short", "filter", "cut", "junk"],
)
def test_image_refusals(bx, packed):
    data = png((b"IDAT", packed))
    bx.sound("png", data)
    assert ".chunks[1].data" in bx.refusal("png.image", data)


def test_generated_images_are_decoded(bx):
    decoded = 0
    for data in bx.generate("png.image", COUNT):
        try:
            Image.open(io.BytesIO(data)).load()
            decoded += 1
        except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
            print(error)
    assert decoded >= 0.99 * COUNT
