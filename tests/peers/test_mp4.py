"""The format `mp4` beside FFmpeg (through PyAV), mutagen and Pillow."""

import io
import json
import struct

import av
import mutagen.mp4
import pytest
from PIL import Image

MP4 = "mp4"
LONGER = "A title that is much longer than the one before, with ü and 東京"


def movie(folder, format="mp4", **options):
    """Twelve different pictures and some sound, under the title "Short"."""
    path = folder / "movie"
    with av.open(str(path), "w", format=format, options=options) as file:
        file.metadata["title"] = "Short"
        video = file.add_stream("mpeg4", rate=10, width=32, height=32, gop_size=4)
        audio = file.add_stream("aac", rate=8000, layout="mono")
        for n in range(12):
            picture = Image.radial_gradient("L").resize((32, 32)).point(lambda v, n=n: v + 9 * n)
            file.mux(video.encode(av.VideoFrame.from_image(picture.convert("RGB"))))
            sound = av.AudioFrame("s16", "mono", 800)
            sound.planes[0].update(bytes(range(n, n + 100)) * 16)
            sound.sample_rate, sound.pts = 8000, 800 * n
            file.mux(audio.encode(sound))
        file.mux(video.encode())
        file.mux(audio.encode())
    return path.read_bytes()


def played(data):
    """The title, the decoded pictures and the packets of sound."""
    with av.open(io.BytesIO(data)) as file:
        title = file.metadata.get("title")
        pictures = [frame.to_image().tobytes() for frame in file.decode(video=0)]
    with av.open(io.BytesIO(data)) as file:
        sound = [bytes(packet) for packet in file.demux(audio=0)]
    assert len(pictures) == 12
    return title, pictures, sound


def find(value, *types):
    """The path and the data of the first box of each type within the one before."""
    path = ""
    for type in types:
        if isinstance(value, dict):
            path, value = path + ".boxes", value["boxes"]
        index = [box["type"] for box in value].index(type)
        path, value = f"{path}[{index}].data", value[index]["data"]
    return path, value


def title_path(value):
    return find(value, "moov", "udta", "meta", "ilst", "©nam", "data")[0] + ".value"


def edited(bx, data, *edits):
    """The result of an edit that must give no warning."""
    return bx.set(MP4, data, "--strict", *edits)


def box(type, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), type) + b"".join(parts)


def numbers(*values):
    return struct.pack(f">{len(values)}I", *values)


def track(*tables, reference=1):
    dinf = box(b"dinf", box(b"dref", numbers(0, 1), box(b"url ", numbers(reference))))
    return box(b"trak", box(b"mdia", box(b"minf", dinf, box(b"stbl", *tables))))


STBL = ("moov", "trak", "mdia", "minf", "stbl")
FREE = box(b"free")
GROW = '.boxes[0].data={"$hex": "000000"}'


@pytest.mark.parametrize("title", [LONGER, "S"])
@pytest.mark.parametrize(
    "flags",
    [
        "faststart",
        "0",
        "frag_keyframe",
        "frag_keyframe+empty_moov",
        "frag_keyframe+empty_moov+omit_tfhd_offset",
        "frag_keyframe+dash",
        "frag_keyframe+dash+global_sidx",
    ],
)
def test_a_new_title_leaves_the_media_whole(bx, tmp_path, flags, title):
    data = movie(tmp_path, movflags=flags)
    value = bx.sound(MP4, data)
    assert bx.print(MP4, value) == data
    result = edited(bx, data, f"{title_path(value)}={title}")
    assert len(result) - len(data) == len(title.encode()) - len("Short")
    assert played(result) == (title, *played(data)[1:])


def test_random_access_points_follow_their_fragments(bx, tmp_path):
    data = movie(tmp_path, movflags="frag_keyframe+empty_moov")
    result = edited(bx, data, f"{title_path(bx.sound(MP4, data))}={LONGER}")
    entries = find(bx.sound(MP4, result), "mfra", "tfra")[1]["entries"]
    assert {result[entry["moof_offset"] + 4 :][:4] for entry in entries} == {b"moof"}


def test_quicktime_text(bx, tmp_path):
    data = movie(tmp_path, "mov", movflags="faststart")
    path, texts = find(bx.sound(MP4, data), "moov", "udta", "©nam")
    assert texts == [{"language": "und", "text": "Short"}]
    assert played(edited(bx, data, f"{path}[0].text={LONGER}")) == (LONGER, *played(data)[1:])


def test_tags_of_another_writer_are_read_added_and_deleted(bx, tmp_path):
    file = io.BytesIO(movie(tmp_path, movflags="faststart"))
    tags = mutagen.mp4.MP4(file)
    tags.update({"©ART": ["Åsa", "Bo"], "trkn": [(1, 2)], "----:org.example:key": [b"value"]})
    tags.save(file)
    data = file.getvalue()
    path, items = find(bx.sound(MP4, data), "moov", "udta", "meta", "ilst")
    assert [part["data"]["value"] for part in find(items, "©ART")[1]] == ["Åsa", "Bo"]
    text = {"type": "data", "data": {"kind": "utf8", "locale": 0, "value": "Album"}}
    album = json.dumps({"type": "©alb", "data": [text]})
    result = edited(bx, data, f"{path}[]={album}")
    result = edited(bx, result, "--delete", path + find(items, "©ART")[0].removesuffix(".data"))
    tags = mutagen.mp4.MP4(io.BytesIO(result))
    assert (tags["©alb"], "©ART" in tags) == (["Album"], False)
    assert played(result) == played(data)


def test_the_items_of_an_image_follow_an_edit(bx):
    file = io.BytesIO()
    Image.radial_gradient("L").convert("RGBA").save(file, "AVIF")
    data = file.getvalue()
    path, _ = find(bx.sound(MP4, data), "meta", "hdlr")
    result = edited(bx, data, f"{path}.name={LONGER}")
    assert Image.open(io.BytesIO(result)).tobytes() == Image.open(file).tobytes()


@pytest.mark.parametrize(
    ("header", "size"), [(b"\0\0\0\1mdat" + numbers(0, 18), "64_bit"), (b"\0\0\0\0mdat", "to_end")]
)
def test_wide_offsets_and_sizes(bx, header, size):
    def file(free, offset):
        tables = box(b"co64", numbers(0, 1, 0, offset)), box(b"saio", numbers(0, 1, offset + 1))
        return free + box(b"moov", track(*tables)) + header + b"ab"

    offset = len(file(FREE, 0)) - 2
    value = bx.sound(MP4, file(FREE, offset))
    assert value["boxes"][-1] == {"size": size, "type": "mdat", "data": {"$hex": "6162"}}
    assert bx.print(MP4, value) == file(FREE, offset)
    assert edited(bx, file(FREE, offset), GROW) == file(box(b"free", bytes(3)), offset + 3)


def test_offsets_into_another_file_stay(bx):
    moov = box(b"moov", track(box(b"stco", numbers(0, 1, 20)), reference=0))
    assert edited(bx, FREE + moov, GROW) == box(b"free", bytes(3)) + moov


def test_deleting_the_media_is_refused(bx, tmp_path):
    data = movie(tmp_path, movflags="faststart")
    done = bx.attempt("set", MP4, bx.file(data), "--delete", ".boxes[-1]")
    assert done.returncode == 1 and b"an offset names it" in done.stderr


@pytest.mark.parametrize("title", [LONGER, "S"])
def test_a_print_with_stale_offsets_warns(bx, tmp_path, title):
    value = bx.sound(MP4, movie(tmp_path, movflags="faststart"))
    find(value, "moov", "udta", "meta", "ilst", "©nam", "data")[1]["value"] = title
    done = bx.attempt("print", MP4, input=json.dumps(value).encode())
    assert b"do not lie in the media data" in done.stderr


def test_resizing_a_fragment_warns(bx, tmp_path):
    data = movie(tmp_path, movflags="frag_keyframe+dash")
    path, _ = find(bx.sound(MP4, data), "moof")
    free = '{"type": "free", "data": {"$hex": ""}}'
    done = bx.attempt("set", MP4, bx.file(data), f"{path}[]={free}")
    assert b"`trun`" in done.stderr and b"`sidx`" in done.stderr


def test_flawed_files(bx, tmp_path):
    bx.tolerate(MP4, movie(tmp_path, movflags="faststart")[:-9], "no whole box")
    bx.tolerate(MP4, box(b"moov", track(box(b"stco", numbers(0, 2, 8)))), "does not suit")
    bx.tolerate(MP4, box(b"moov", box(b"cmov")), "compressed")
    bx.sound(MP4, box(b"moov", box(b"udta", bytes(4))))
    bx.refusal(MP4, b"This is no movie.")
