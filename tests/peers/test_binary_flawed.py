"""Images, sounds and documents that are off their standards, and edits that would make them so."""

import io
import json
import struct
import wave
import zlib

import cbor2
import mido
import msgpack
import pytest
from PIL import Image


def read_image(data):
    image = Image.open(io.BytesIO(data))
    for frame in range(getattr(image, "n_frames", 1)):
        image.seek(frame)
        image.load()


def read_sound(data):
    with wave.open(io.BytesIO(data)) as sound:
        sound.readframes(sound.getnframes())


READERS = {
    "png": read_image,
    "gif": read_image,
    "bmp": read_image,
    "wav": read_sound,
    "midi": lambda data: mido.MidiFile(file=io.BytesIO(data)),
    "msgpack": lambda data: msgpack.unpackb(data, raw=True),
    "cbor": lambda data: cbor2.loads(data, str_errors="replace"),
    "json": json.loads,
}


def chunk(type, data=b"", crc=None):
    crc = zlib.crc32(type + data) if crc is None else crc
    return struct.pack(">I", len(data)) + type + data + struct.pack(">I", crc)


def png(*chunks, depth=8, color=0):
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 1, 1, depth, color, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + b"".join(chunks)


def frame(sequence):
    return chunk(b"fcTL", struct.pack(">IIIIIHHBB", sequence, 1, 1, 0, 0, 1, 10, 0, 0))


PIXEL = zlib.compress(b"\0\0")
IDAT, IEND, PLTE = chunk(b"IDAT", PIXEL), chunk(b"IEND"), chunk(b"PLTE", bytes(6))
GAMA, TEXT = chunk(b"gAMA", b"\0\0\xb1\x8f"), chunk(b"tEXt", b"Title\0dot")
INDEXED = png(PLTE, chunk(b"tRNS", b"\0\xff"), chunk(b"bKGD", b"\1"), IDAT, IEND, depth=1, color=3)
APNG = png(
    chunk(b"acTL", struct.pack(">II", 2, 0)),
    *(frame(0), IDAT, frame(1), chunk(b"fdAT", b"\0\0\0\2" + PIXEL), IEND),
)

SCREEN = bytes.fromhex("474946383961 0100 0100 800000 000000 ffffff")
IMAGE = bytes.fromhex("2c 0000 0000 0100 0100 00 02 024401 00")
CONTROL = bytes.fromhex("21f9 04 00 0a00 00 00")
GIF = SCREEN + CONTROL + IMAGE + b";"


def bmp(pixels=b"\1\0\0\0", palette=b"\0\0\0\0\x10\x20\x30\0", **fields):
    start = 54 + len(palette)
    header = {"size": start + len(pixels), "reserved": 0, "offset": start, "header": 40}
    header |= {"width": 1, "height": 1, "planes": 1, "bits": 8, "compression": 0}
    header |= {"image_size": len(pixels), "x": 0, "y": 0, "colors": len(palette) // 4, "used": 0}
    return b"BM" + struct.pack("<4I2i2H6I", *(header | fields).values()) + palette + pixels


RLE = b"\1\1\0\0\0\1"


def part(id, data, size=None, pad=b"\0"):
    return (
        id + struct.pack("<I", len(data) if size is None else size) + data + pad * (len(data) % 2)
    )


def riff(*parts, size=None):
    return part(b"RIFF", b"WAVE" + b"".join(parts), size, pad=b"")


def fmt(rate=8000, align=1):
    return part(b"fmt ", struct.pack("<HHIIHH", 1, 1, 8000, rate, align, 8))


FMT, DATA, INFO = fmt(), part(b"data", b"abc"), part(b"LIST", b"INFO" + part(b"INAM", b"a\0"))
WAV = riff(FMT, DATA, INFO)


def song(*tracks, format=1, count=None):
    header = struct.pack(">IHHH", 6, format, len(tracks) if count is None else count, 96)
    events = map(bytes.fromhex, tracks)
    return b"MThd" + header + b"".join(b"MTrk" + struct.pack(">I", len(e)) + e for e in events)


NOTE, END = "00903c40", "00ff2f00"
SONG = song(NOTE + END, NOTE + END)

# A format, a file that its reader in READERS takes, and what the warning says.
READ_BY_THE_PEER = [
    ("png", png(IDAT, IEND) + b"more", "after the IEND"),
    *(("png", png(IDAT, IEND)[:-cut], "no whole IEND") for cut in (1, 4, 8, 11, 12)),
    *(("png", png(IDAT, IEND)[:-cut], "within the chunk's CRC") for cut in (13, 16)),
    ("png", png(IDAT, bytes(12)), "no whole IEND"),
    ("png", png(IDAT, chunk(b"IEND", crc=0)), "CRC is wrong"),
    ("png", png(IDAT, chunk(b"IEND", b"x")), "does not suit"),
    ("png", png(IDAT, chunk(b"tEXt", b"a\0b", crc=1), IEND), "CRC is wrong"),
    ("png", png(chunk(b"bKGD", b"\0"), IDAT, IEND), "does not suit"),
    ("png", png(chunk(b"tEXt", b"no NUL"), IDAT, IEND), "does not suit"),
    ("png", png(chunk(b"iTXt", b"k\0\0\0\0\0\xe9"), IDAT, IEND), "does not suit"),
    ("png", png(chunk(b"pHYs", bytes(10)), IDAT, IEND), "does not suit"),
    ("png", png(chunk(b"tIME", bytes(7)), IDAT, IEND), "range"),
    ("png", png(GAMA, GAMA, IDAT, IEND), "second chunk"),
    ("png", png(IDAT, GAMA, IEND), "must come before"),
    ("png", png(IDAT, TEXT, chunk(b"IDAT"), IEND), "follow one another"),
    ("png", png(PLTE, IDAT, IEND), "gray image"),
    ("png", png(chunk(b"ABCD"), IDAT, IEND), "unknown critical"),
    ("gif", SCREEN + IMAGE + b"\0;", "start no block"),
    ("gif", SCREEN + b"\0\0" + CONTROL + b"\x99" + IMAGE + b";", "start no block"),
    ("gif", GIF + b"more", "after the trailer"),
    ("gif", GIF[:-1], "cut short"),
    ("gif", GIF[:-1] + CONTROL, "cut short"),
    ("gif", GIF[:-2], "no terminator"),
    ("gif", SCREEN + b"!\xf9\5\0\0\0\0\0\0" + IMAGE + b";", "wrong size"),
    ("gif", SCREEN + b",\1" + IMAGE[2:] + b";", "on the screen"),
    *(("bmp", bmp(offset=offset), "offset") for offset in (0, 54)),
    ("bmp", bmp(colors=0), "fewer colors"),
    ("bmp", bmp(bits=24, palette=b"", colors=256), "fewer colors"),
    ("bmp", bmp(size=0), "file size"),
    ("bmp", bmp(image_size=1), "image size"),
    ("bmp", bmp(planes=0), "planes"),
    ("bmp", bmp(b"\1"), "lacks its padding"),
    *(("bmp", bmp(RLE, compression=1, image_size=size), "image size") for size in (0, 99)),
    ("wav", riff(FMT, part(b"LIST", b"INFO" + bytes(16)), DATA), "does not suit"),
    ("wav", riff(FMT, part(b"LIST", b""), DATA), "does not suit"),
    ("wav", riff(FMT, DATA, part(b"LIST", b"INFO" + part(b"INAM", b"a", 9))), "does not suit"),
    ("wav", riff(FMT, DATA, part(b"LIST", b"INFO" + part(b"INAM", b"ab"))), "NUL"),
    ("wav", riff(FMT, part(b"cue ", b"\1\0\0\0"), DATA), "does not suit"),
    ("wav", riff(FMT, DATA[:-1], INFO), "no pad byte"),
    ("wav", riff(FMT, DATA[:-1]), "no pad byte"),
    ("wav", riff(FMT, bytes(8), DATA), "zeros between"),
    ("wav", riff(FMT, part(b"\xa9nam", b"ab"), DATA), "not text"),
    ("wav", riff(FMT, DATA, bytes(3)), "after the last whole chunk"),
    ("wav", WAV + b"ID3\3\0", "after the last whole chunk"),
    ("wav", WAV[:-3], "after the last whole chunk"),
    ("wav", riff(FMT, part(b"data", b"abcd"))[:-2], "cut short"),
    ("wav", riff(FMT, part(b"data", b"abcd", 2**32 - 1), size=2**32 - 1), "placeholder"),
    *(("wav", riff(FMT, DATA, size=size), "RIFF size") for size in (38, 48, 1000)),
    ("wav", riff(fmt(rate=1), DATA), "byte rate"),
    ("wav", riff(fmt(align=0), DATA), "block size"),
    ("midi", SONG + b"\n", "after the last track"),
    ("midi", song(END, END, count=1), "more tracks"),
    ("midi", song(END, END, format=0), "format 0"),
    ("midi", song(END, format=3), "format other"),
    ("midi", song(NOTE), "end_of_track"),
    ("midi", song(END + NOTE + END), "end_of_track"),
    ("midi", song(NOTE + END + "000000"), "zeros"),
    ("midi", song("00ff2f0100"), "has data"),
    ("midi", song(NOTE + "00ff060178 003c00" + END), "running status"),
    *(("midi", song(event + END), "system") for event in ("00f8", "00f101", "00f20102")),
    ("midi", song("00ff5104000000ff" + END), "does not suit"),
    ("midi", song("00ff900100" + END), "above 127"),
    ("midi", song("8180808000903c40" + END), "delta"),
    ("msgpack", b"\x81\xa1\xff\xd9\2\xc3\x28", "not UTF-8"),
    ("cbor", b"\x81\x62\xc3\x28", "not UTF-8"),
    ("json", b"[NaN, Infinity, -Infinity]", "NaN"),
]

# The same for files that libpng, browsers, libsndfile, symusic or libtorrent take.
READ_BY_OTHERS = [
    ("png", png(chunk(b"tEXt", b"a\0b", crc=1), IDAT, IEND), "CRC is wrong"),
    ("png", png(chunk(b"gAMA", b"\1"), IDAT, IEND), "does not suit"),
    ("png", png(chunk(b"acTL", b"\1"), IDAT, IEND), "does not suit"),
    ("png", png(IDAT, TEXT)[:-6], "no whole IEND"),
    ("gif", SCREEN + IMAGE + IMAGE[:-2], "cut short"),
    ("wav", riff(FMT, part(b"junk", b"a", pad=b""), DATA), "no pad byte"),
    ("midi", song(END, count=2), "fewer tracks"),
    ("midi", song(END + "85"), "after its end_of_track"),
    *(("bencode", text, "needless") for text in (b"i03e", b"i-0e", b"i-01e", b"01:a")),
    ("bencode", b"d1:bi1e1:ai2ee", "out of order"),
    ("bencode", b"d1:ai1e1:ai2ee", "repeated"),
    ("bencode", b"d1:ai1ee\r\n", "after the document"),
    ("bencode", b"d4:infodee<!-- page -->", "after the document"),
]


def warnings(bx, *arguments, input=b""):
    """What a call that must succeed writes to standard error."""
    done = bx.attempt(*arguments, input=input)
    assert done.returncode == 0, done.stderr
    return done.stderr.decode()


def assert_read_with_warning(bx, name, data, warning):
    assert warning in warnings(bx, "parse", name, input=data)
    value = bx.parse(name, data)
    assert bx.print(name, value, like=data) == data
    assert bx.parse(name, bx.print(name, value)) == value
    bx.refusal(name, data, "--strict")


def label(value):
    return value if isinstance(value, str) else ""


@pytest.mark.parametrize(("name", "data", "warning"), READ_BY_THE_PEER, ids=label)
def test_what_the_peer_reads_is_read_with_a_warning(bx, name, data, warning):
    READERS[name](data)
    assert_read_with_warning(bx, name, data, warning)


@pytest.mark.parametrize(("name", "data", "warning"), READ_BY_OTHERS, ids=label)
def test_what_others_read_is_read_with_a_warning(bx, name, data, warning):
    assert_read_with_warning(bx, name, data, warning)


@pytest.mark.parametrize(
    ("name", "flawed", "sound"),
    [
        ("png", png(IDAT), png(IDAT, IEND)),
        ("png", png(IDAT)[:-2], png(IDAT, IEND)),
        ("png", png(chunk(b"tEXt", b"Title\0dot", crc=1), IDAT, IEND), png(TEXT, IDAT, IEND)),
        ("gif", SCREEN + CONTROL + b"\0" + IMAGE[:-1], GIF),
        ("bmp", bmp(offset=54, size=0, planes=0), bmp()),
        ("bmp", bmp(colors=0), bmp()),
        ("bmp", bmp(RLE, compression=1, image_size=0), bmp(RLE, compression=1)),
        ("wav", riff(FMT, DATA[:-1], INFO, size=999), WAV),
        ("wav", riff(FMT, part(b"data", b"abcde"))[:-3], riff(FMT, DATA)),
        ("midi", song(NOTE + END, NOTE + END + "00", count=3), SONG),
        ("msgpack", b"\xa1\xff", b"\xc4\1\xff"),
        ("bencode", b"d01:ai-0ee\n", b"d1:ai0ee"),
    ],
    ids=label,
)
def test_printing_mends_flawed_layout(bx, name, flawed, sound):
    assert bx.print(name, bx.parse(name, flawed)) == sound


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("png", png(IDAT)[:-5], "found only"),
        ("png", png(IDAT, IDAT)[:-5], "found only"),
        ("png", png(IDAT, bytes(9), IDAT, IEND), "four letters"),
        ("png", png(GAMA), "no IDAT"),
        ("png", png(IDAT, chunk(b"IDAT", crc=1), IEND), "checksum"),
        ("png", png(chunk(b"a\0cd"), IDAT, IEND), "four letters"),
        ("png", png(chunk(b"PLTE", b"ab"), IDAT, IEND, color=3), "found only"),
        ("png", png()[:8] + IDAT, "must be IHDR"),
        ("gif", SCREEN + IMAGE[:-2], "found only"),
        ("bmp", bmp(height=2), "height"),
        ("bmp", bmp(bits=7), "depth"),
        ("bmp", bmp(header=66), "header size"),
        ("bmp", bmp(colors=10**6), "palette"),
        ("wav", riff(FMT), "no whole `data`"),
        ("wav", riff(DATA, FMT), "before `data`"),
        ("midi", SONG[:-1], "found only"),
        ("midi", song("00903cff" + END), "127"),
        ("midi", song("00f9" + END), "undefined status"),
        ("bencode", b"i1ex", "end"),
        ("netstring", b"01:a,", "leading zero"),
        ("json", b"[01]", "leading zero"),
        ("json", b'"a\nb"', "control character"),
        ("json", rb'"C:\dir"', "unknown escape"),
        *(("json", text, "surrogate") for text in (rb'"\ud83d"', rb'"\udc00"', rb'"\ud83d\u0041"')),
        ("json", rb'{"\uD83D\uD83D\uDE00": 1}', "surrogate"),
    ],
    ids=label,
)
def test_what_readers_refuse_is_refused(bx, name, data, cause):
    assert cause in bx.refusal(name, data)


@pytest.mark.parametrize(
    ("name", "data", "edit", "warning"),
    [
        ("png", APNG, ".chunks[1].data.frames=3", "fewer frames"),
        ("png", APNG, ".chunks[1].data.frames=1", "more frames"),
        ("png", APNG, ".chunks[4].data.sequence=7", "sequence"),
        ("png", APNG, ".chunks[4].data.x=1", "lie in the image"),
        ("png", APNG, ".chunks[0].data.width=2", "fill the image"),
        ("png", APNG, "--delete=.chunks[1]", "more frames"),
        ("png", APNG, "--delete=.chunks[4]", "no fcTL"),
        ("png", APNG, "--delete=.chunks[5]", "no data"),
        ("png", INDEXED, ".chunks[1].data[]=[1,2,3]", "more colors"),
        ("png", INDEXED, "--delete=.chunks[1].data[0]", "more alpha"),
        ("png", INDEXED, ".chunks[3].data.index=2", "no such color"),
        ("png", png(TEXT, IDAT, IEND), '.chunks[1].data.keyword=""', "keyword"),
        ("gif", GIF, ".blocks[1].left=1", "on the screen"),
        ("gif", GIF, ".blocks[1].code_size=13", "code size"),
        ("gif", GIF, "--delete=.blocks[1]", "no image"),
        ("bmp", bmp(), ".compression=rle4", "compression"),
        ("bmp", bmp(palette=bytes(12)), ".bits_per_pixel=1", "more colors"),
        ("wav", WAV, ".chunks[0].data.channels=2", "whole number of frames"),
        ("wav", WAV, ".chunks[0].data.format=3", "32 or 64"),
        ("wav", WAV, '.chunks[]={"id":"data","data":{"$hex":"00"}}', "second chunk"),
        ("midi", SONG, ".format=0", "format 0"),
        ("midi", SONG, ".tracks=[]", "no track"),
        ("midi", SONG, ".division=0", "division"),
        ("midi", SONG, "--delete=.tracks[0].events[1]", "end_of_track"),
        ("msgpack", b"\xd6\xff\0\0\0\0", '.value={"$hex":"00"}', "timestamp"),
        ("cbor", b"\xc1\1", '.value="now"', "its tag"),
        ("json", b"[1]", '.[0]={"$float":"inf"}', "infinity"),
    ],
    ids=label,
)
def test_an_edit_that_breaks_a_rule_warns(bx, name, data, edit, warning):
    READERS[name](data)
    assert not warnings(bx, "parse", name, input=data)
    assert warning in warnings(bx, "set", name, bx.file(data), edit)


@pytest.mark.parametrize(
    ("name", "data", "edit", "expected"),
    [
        ("png", png(TEXT, IDAT), ".chunks[1].data.text=a", png(chunk(b"tEXt", b"Title\0a"), IDAT)),
        (
            "png",
            png(chunk(b"tEXt", b"Title\0a", crc=1), IDAT, IEND),
            ".chunks[1].data.text=dot",
            png(TEXT, IDAT, IEND),
        ),
        (
            "png",
            png(chunk(b"gAMA", b"\1"), IDAT, IEND),
            '.chunks[1].data={"gamma":45455}',
            png(GAMA, IDAT, IEND),
        ),
        (
            "gif",
            SCREEN + IMAGE[:-1],
            '.blocks[]={"type":"comment","text":"a"}',
            SCREEN + IMAGE + b"!\xfe\1a\0",
        ),
        (
            "bmp",
            bmp(offset=54),
            ".palette[1].red=0",
            bmp(palette=b"\0\0\0\0\x10\x20\0\0", offset=54),
        ),
        ("bmp", bmp(palette=bytes(12), offset=54), "--delete=.palette[2]", bmp(palette=bytes(8))),
        ("bmp", bmp(palette=bytes(12), colors=0), "--delete=.palette[2]", bmp(palette=bytes(8))),
        (
            "wav",
            riff(FMT, DATA[:-1]),
            '.chunks[]={"id":"LIST","data":{"type":"INFO","chunks":[{"id":"INAM","data":"a"}]}}',
            WAV,
        ),
        ("midi", song(END, END, count=3), "--delete=.tracks[0]", song(END)),
        ("msgpack", b"\x92\xa1\xff\1", ".[1]=2", b"\x92\xa1\xff\2"),
        ("msgpack", b"\xa1\xff", '.={"$hex":"61"}', b"\xc4\1a"),
        ("bencode", b"d1:bi01e1:ai2ee\n", ".a=3", b"d1:bi01e1:ai3ee\n"),
    ],
    ids=label,
)
def test_flawed_files_are_edited(bx, name, data, edit, expected):
    assert bx.set(name, data, edit) == expected


def test_big_endian_and_64_bit_sounds(bx):
    chunks = bx.parse("wav", riff(FMT, DATA))["chunks"]
    big = struct.pack(">IHHIIHH", 16, 1, 1, 8000, 8000, 1, 8)
    rifx = b"RIFX\0\0\0\x28WAVEfmt " + big + b"data\0\0\0\3abc\0"
    sizes = part(b"ds64", struct.pack("<QQQI", 76, 3, 3, 0))
    rf64 = b"RF64" + riff(sizes, FMT, part(b"data", b"abc", 2**32 - 1), size=2**32 - 1)[4:]
    for data, fields in (rifx, {}), (rf64, {"data_size": 3, "sample_count": 3}):
        value = {"container": data[:4].decode(), **fields, "chunks": chunks}
        assert bx.parse("wav", data) == value
        assert bx.print("wav", value) == data


@pytest.mark.parametrize(
    ("name", "original"),
    [
        *{"png": APNG, "gif": GIF, "bmp": bmp(), "wav": WAV, "midi": SONG}.items(),
        *{"bencode": b"d1:ai1e1:b0:e", "msgpack": b"\x91\xa1a", "json": b"[1,2]"}.items(),
    ],
    ids=label,
)
def test_generated_files_keep_the_rules(bx, name, original):
    for flags in [], ["--noisy"], ["--from", bx.file(original)]:
        for data in bx.generate(name, 15, *flags):
            bx.parse(name, data, "--strict")


@pytest.mark.parametrize("name", ["png", "gif", "bmp", "wav", "midi", "bencode", "json"])
def test_sound_samples_get_no_warning(bx, corpus, name):
    for path in corpus(name):
        assert not warnings(bx, "parse", name, path)
