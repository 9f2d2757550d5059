"""`tiff` and `jpeg` beside Pillow."""

import io
import os
import struct

import pytest
from PIL import ExifTags, Image, ImageSequence

TIFF, JPEG = "tiff", "jpeg"
COUNT = int(os.environ.get("BX_GENERATED", "100"))
GPS, EXIF = ExifTags.IFD.GPSInfo, ExifTags.IFD.Exif
DATUM, NOTE = "a secret datum", b"a maker's note"
DEGREES = 0x01234567


def picture(mode="RGB"):
    return Image.linear_gradient("L").resize((24, 18)).convert(mode)


def saved(format, image=None, **options):
    file = io.BytesIO()
    (image or picture()).save(file, format, **options)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def pages(data):
    return [page.tobytes() for page in ImageSequence.Iterator(opened(data))]


def photo(format):
    exif = Image.Exif()
    exif[ExifTags.Base.Make], exif[ExifTags.Base.Model] = "Acme", "M1"
    exif.get_ifd(EXIF)[ExifTags.Base.DateTimeOriginal] = "2020:01:02 03:04:05"
    exif.get_ifd(GPS).update({1: "N", 2: (float(DEGREES), 30.0, 12.5), 18: DATUM})
    return saved(format, exif=exif.tobytes())


def built(order, entries, data=b"", next=0):
    """A file with `data` at offset 8, and then a directory."""
    head = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8 + len(data))
    return head + data + directory(order, entries, next)


def directory(order, entries, next=0):
    """Each entry is a tag, a type, a count, and one SHORT, LONG or offset."""
    rows = [
        struct.pack(order + ("HHIHxx" if entry[1:3] == (3, 1) else "HHII"), *entry)
        for entry in entries
    ]
    return struct.pack(order + "H", len(rows)) + b"".join(rows) + struct.pack(order + "I", next)


def grey(size):
    return [(256, 3, 1, size), (257, 3, 1, size), (258, 3, 1, 8), (262, 3, 1, 1)]


def with_exif(exif):
    return saved("JPEG", exif=b"Exif\0\0" + exif)


def hexed(data):
    return {"$hex": data.hex()}


PHOTOS = [("TIFF", TIFF, ".ifd.tags"), ("JPEG", JPEG, ".segments[1].data.ifd.tags")]
WRITTEN = {
    "plain": (TIFF, lambda: photo("TIFF")),
    "big-endian": (TIFF, lambda: saved("TIFF", Image.new("I;16B", (5, 3), 258), dpi=(72, 72))),
    "palette": (TIFF, lambda: saved("TIFF", picture("P"))),
    "strips": (TIFF, lambda: saved("TIFF", compression="tiff_lzw", strip_size=200)),
    "pages": (TIFF, lambda: saved("TIFF", save_all=True, append_images=[picture("1")] * 2)),
    "baseline": (JPEG, lambda: photo("JPEG")),
    "progressive": (JPEG, lambda: saved("JPEG", progressive=True, comment="hello", xmp=b"<x/>")),
    "restarts": (JPEG, lambda: saved("JPEG", picture("CMYK"), restart_marker_blocks=1)),
    "two images": (JPEG, lambda: saved("MPO", save_all=True, append_images=[picture()])),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_files_come_back(bx, name):
    format, write = WRITTEN[name]
    data = write()
    value = bx.sound(format, data)
    assert bx.print(format, value, like=data) == data
    assert pages(bx.print(format, value)) == pages(data)


@pytest.mark.parametrize(("kind", "format", "tags"), PHOTOS)
def test_a_text_is_lengthened(bx, kind, format, tags):
    data = photo(kind)
    edited = bx.set(format, data, f"{tags}.Model=A much longer model")
    exif = opened(edited).getexif()
    assert exif[ExifTags.Base.Model] == "A much longer model"
    assert exif.get_ifd(GPS)[18] == DATUM
    assert pages(edited) == pages(data)
    assert len(edited) <= len(data) + len("A much longer model") + 2


@pytest.mark.parametrize(("kind", "format", "tags"), PHOTOS)
def test_the_gps_directory_is_deleted_with_its_bytes(bx, kind, format, tags):
    data = photo(kind)
    order = opened(data).getexif().endian
    traces = [
        DATUM.encode(),
        struct.pack(order + "I", DEGREES),
        struct.pack(order + "HHI", 1, 2, 2) + b"N",
    ]
    assert all(trace in data for trace in traces)
    edited = bx.set(format, data, "--delete", f"{tags}.GPS")
    assert not any(trace in edited for trace in traces)
    exif = opened(edited).getexif()
    assert GPS not in exif
    assert exif.get_ifd(EXIF) == {ExifTags.Base.DateTimeOriginal: "2020:01:02 03:04:05"}
    assert pages(edited) == pages(data)


@pytest.mark.parametrize(("kind", "format", "tags"), PHOTOS)
def test_new_tags_go_in_order(bx, kind, format, tags):
    data = photo(kind)
    edited = bx.set(format, data, "--strict", f"{tags}.Artist=Someone", f"{tags}.Orientation=1")
    assert opened(edited).getexif()[ExifTags.Base.Artist] == "Someone"
    assert pages(edited) == pages(data)


@pytest.mark.parametrize("order", "<>")
def test_tiles_and_subdirectories(bx, order):
    tile = bytes(range(256))
    sub = directory(order, [*grey(2), (273, 4, 1, 264), (279, 3, 1, 4)])
    tiles = [(322, 3, 1, 16), (323, 3, 1, 16), (324, 4, 1, 8), (325, 4, 1, 256)]
    data = built(order, [*grey(16), *tiles, (330, 13, 1, 268)], tile + b"abcd" + sub)
    value = bx.sound(TIFF, data)
    tags = value["ifd"]["tags"]
    assert tags["TileOffsets"] == [hexed(tile)] and "TileByteCounts" not in tags
    assert tags["SubIFDs"][0]["tags"]["StripOffsets"] == [hexed(b"abcd")]
    assert bx.print(TIFF, value, like=data) == data
    image = opened(bx.print(TIFF, value))
    assert image.get_child_images()[0].tobytes() == b"abcd"
    assert image.tobytes() == tile


def test_a_strip_takes_its_offset_and_byte_count_along(bx):
    def strip(data):
        return bx.parse(TIFF, data)["ifd"]["tags"]["StripOffsets"][0]["$hex"]

    flat, busy = (
        saved("TIFF", image, compression="tiff_lzw")
        for image in (Image.new("L", (24, 18)), picture("L"))
    )
    assert len(strip(busy)) > len(strip(flat))
    edited = bx.set(TIFF, flat, f'.ifd.tags.StripOffsets[0]={{"$hex": "{strip(busy)}"}}')
    assert pages(edited) == pages(busy)


def test_the_thumbnail_follows_an_edit_and_the_makers_note_stays(bx):
    small = saved("JPEG", Image.new("L", (2, 2)))
    interoperability = directory("<", [(1, 2, 4, int.from_bytes(b"R98\0", "little"))])
    exif = directory("<", [(37500, 7, len(NOTE), 8), (40965, 4, 1, 22)])
    second = directory("<", [(513, 4, 1, 100), (514, 4, 1, len(small))])
    body = NOTE + interoperability + exif + second + small + bytes(len(small) % 2)
    data = with_exif(built("<", [(34665, 4, 1, 40)], body, next=70))
    value = bx.sound(JPEG, data)
    ifd = value["segments"][1]["data"]["ifd"]
    assert ifd["next"]["tags"] == {"JPEGInterchangeFormat": hexed(small)}
    assert ifd["tags"]["Exif"]["Interoperability"] == {"InteroperabilityIndex": "R98"}

    large = saved("JPEG")
    path = ".segments[1].data.ifd.next.tags.JPEGInterchangeFormat"
    edited = bx.set(JPEG, data, f'{path}={{"$hex": "{large.hex()}"}}')
    for file, thumbnail in (edited, large), (bx.print(JPEG, value), small):
        image = opened(file)
        tags, raw = image.getexif().get_ifd(ExifTags.IFD.IFD1), image.info["exif"][6:]
        assert raw[tags[513] :][: tags[514]] == thumbnail
        assert raw[8:].startswith(NOTE)


def test_bad_offsets_are_refused(bx):
    assert "cycle" in bx.refusal(TIFF, built("<", grey(1), next=8))
    assert "cycle" in bx.refusal(TIFF, built("<", [(34665, 4, 1, 8)]))
    assert "Make" in bx.refusal(TIFF, built("<", [(271, 2, 9, 5000)]))
    assert "StripOffsets" in bx.refusal(TIFF, built("<", [(273, 4, 1, 8), (279, 4, 1, 5000)]))


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        (grey(1)[::-1], "ascending order"),
        ([(273, 4, 1, 8)], "not followed"),
        ([(271, 2, 4, 0x41414141)], "NUL"),
        ([(40000, 99, 1, 0)], "type is unknown"),
        ([(34853, 4, 1, 0)], "offset is 0"),
    ],
)
def test_flawed_directories(bx, entries, warning):
    bx.tolerate(TIFF, built("<", entries), warning)


def test_bad_exif_stays_bytes(bx):
    exif = built(">", [(271, 2, 9, 5000)])
    value = bx.tolerate(JPEG, with_exif(exif), "EXIF")
    assert value["segments"][1]["data"] == hexed(b"Exif\0\0" + exif)


def test_flawed_jpeg_files(bx):
    data = saved("JPEG")
    bx.tolerate(JPEG, data[:-5], "cut short")
    bx.tolerate(JPEG, data[:20] + b"junk" + data[20:], "start no segment")
    assert bx.refusal(JPEG, data[:100])


def test_an_edit_that_breaks_a_multi_picture_index_warns(bx):
    data = saved("MPO", save_all=True, append_images=[picture()], comment="a")
    markers = [segment["marker"] for segment in bx.sound(JPEG, data)["segments"]]
    done = bx.attempt("set", JPEG, bx.file(data), f".segments[{markers.index('COM')}].data=longer")
    assert b"multi-picture" in done.stderr


def test_exif_that_outgrows_its_segment_is_refused(bx):
    edit = ".segments[1].data.ifd.tags.Model=" + "x" * 70000
    assert bx.attempt("set", JPEG, bx.file(photo("JPEG")), edit).returncode == 1


# A generated scan is random bytes, so of a JPEG file only the headers are read.
@pytest.mark.parametrize(("format", "read"), [(TIFF, pages), (JPEG, opened)])
def test_generated_files_are_accepted(bx, format, read):
    refusals = []
    for data in bx.generate(format, COUNT):
        try:
            read(data)
        except Exception as error:  # Pillow has errors of many kinds
            refusals.append(error)
    print(f"\n{format}: {1 - len(refusals) / COUNT:.1%}")
    assert len(refusals) <= 0.05 * COUNT, refusals
