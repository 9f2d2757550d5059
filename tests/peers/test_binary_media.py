"""PNG, GIF, BMP, WAV and MIDI beside Pillow, wave and mido."""

import io
import struct
import wave

import mido
import pytest
from PIL import Image, PngImagePlugin


def parsed(bx, name, data):
    """The value of `data`, which comes back in the same layout and prints without it."""
    value = bx.parse(name, data)
    assert bx.print(name, value, like=data) == data
    assert bx.parse(name, bx.print(name, value)) == value
    return value


def picture(mode, seed=0):
    pixels = bytes((i * 37 + seed * 11) % 251 for i in range(13 * 7 * 3))
    return Image.frombytes("RGB", (13, 7), pixels).convert(mode)


def saved(image, name, **options):
    out = io.BytesIO()
    image.save(out, name, **options)
    return out.getvalue()


def assert_image_agrees(bx, name, data):
    value = parsed(bx, name, data)
    header = value["chunks"][0]["data"] if name == "png" else value
    image = Image.open(io.BytesIO(data))
    assert (header["width"], abs(header["height"])) == image.size
    if name == "gif":
        assert sum(block["type"] == "image" for block in value["blocks"]) == image.n_frames
    return value


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("name", ["png", "gif", "bmp"])
def test_pillow_images_are_read_and_keep_their_pixels(bx, name, mode):
    data = saved(picture(mode), name)
    again = bx.print(name, assert_image_agrees(bx, name, data))
    assert Image.open(io.BytesIO(again)).tobytes() == Image.open(io.BytesIO(data)).tobytes()
    parsed(bx, name, data + b"appended")
    bx.refusal(name, data[:-20])


@pytest.mark.parametrize("name", ["gif", "bmp"])
def test_sample_images(bx, corpus, name):
    for path in corpus(name):
        if path.name == "rgb32bf.bmp":  # Pillow does not know its masks
            assert parsed(bx, name, path.read_bytes())["width"] == 127
        else:
            assert_image_agrees(bx, name, path.read_bytes())


def test_png_text_and_animation(bx):
    info = PngImagePlugin.PngInfo()
    info.add_text("Title", "old")
    info.add_text("Packed", "z" * 99, zip=True)
    info.add_itxt("Wide", "λ", "el")
    frames = {"save_all": True, "append_images": [picture("RGB", 1)]}
    data = saved(picture("RGB"), "png", pnginfo=info, dpi=(72, 72), icc_profile=b"icc", **frames)
    chunks = assert_image_agrees(bx, "png", data)["chunks"]
    at = [chunk["type"] for chunk in chunks].index("tEXt")
    image = Image.open(io.BytesIO(bx.set("png", data, f".chunks[{at}].data.text=longer é")))
    assert image.text == {"Title": "longer é", "Packed": "z" * 99, "Wide": "λ"}


def test_gif_animation_edits(bx):
    frames = {"save_all": True, "append_images": [picture("P", 1), picture("P", 2)]}
    data = saved(picture("P"), "gif", duration=50, loop=0, comment="hi", **frames)
    at = [block["type"] for block in assert_image_agrees(bx, "gif", data)["blocks"]].index
    edits = [
        f".blocks[{at('loop')}].count=3",
        f".blocks[{at('graphic_control')}].delay=20",
        f".blocks[{at('comment')}].text={'long ' * 99}",
    ]
    info = Image.open(io.BytesIO(bx.set("gif", data, *edits))).info
    assert (info["loop"], info["duration"], info["comment"]) == (3, 200, b"long " * 99)


def test_bmp_palette_grows_and_moves_the_pixels(bx):
    image = picture("RGB").quantize(5)
    color = '{"blue":1,"green":2,"red":3,"reserved":0}'
    edited = Image.open(io.BytesIO(bx.set("bmp", saved(image, "bmp"), f".palette[]={color}")))
    assert edited.getpalette() == [*image.getpalette(), 3, 2, 1]
    assert edited.tobytes() == image.tobytes()


def test_a_bmp_profile_follows_the_pixels(bx):
    info = struct.pack("<IiiHH6I4I", 124, 1, 1, 1, 24, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0)
    info += b"DEBM" + bytes(48) + struct.pack("<4I", 4, 128, 3, 0)
    data = b"BM" + struct.pack("<3I", 145, 0, 138) + info + bytes(4) + b"icc"
    edited = bx.set("bmp", data, ".height=2", '.pixels={"$hex":"0102030004050600"}')
    offset, size = struct.unpack_from("<II", edited, 14 + 112)
    assert edited[14 + offset :][:size] == b"icc"
    assert Image.open(io.BytesIO(edited)).getpixel((0, 0)) == (6, 5, 4)


def sound(channels, width, frames):
    out = io.BytesIO()
    with wave.open(out, "wb") as writer:
        writer.setparams((channels, width, 8000, 0, "NONE", ""))
        writer.writeframes(bytes(i % 256 for i in range(channels * width * frames)))
    return out.getvalue()


def assert_sound_agrees(bx, data):
    chunks = {chunk["id"]: chunk["data"] for chunk in parsed(bx, "wav", data)["chunks"]}
    if chunks["fmt "]["format"] == 1:
        with wave.open(io.BytesIO(data)) as reader:
            assert chunks["fmt "]["channels"] == reader.getnchannels()
            assert chunks["fmt "]["sample_rate"] == reader.getframerate()
            assert chunks["data"]["$hex"] == reader.readframes(1 << 30).hex()


@pytest.mark.parametrize("shape", [(1, 1, 7), (2, 2, 100), (1, 3, 5), (6, 4, 3), (1, 2, 0)])
def test_wave_files_are_read_and_edited(bx, shape):
    data = sound(*shape)
    assert_sound_agrees(bx, data)
    rates = struct.pack("<II", 44100, 44100 * shape[0] * shape[1])
    assert bx.set("wav", data, ".chunks[0].data.sample_rate=44100") == data[:24] + rates + data[32:]


def test_sample_sounds(bx, corpus):
    for path in corpus("wav"):
        assert_sound_agrees(bx, path.read_bytes())


RENAMED = {
    "polytouch": "key_pressure",
    "aftertouch": "channel_pressure",
    "pitchwheel": "pitch_bend",
}
RENAMED |= {"set_tempo": "tempo", "lyrics": "lyric", "midi_port": "port"}
RENAMED |= {"sequencer_specific": "meta", "cue_marker": "cue_point"}
FIELDS = {"time": "delta", "pitch": "bend", "tempo": "microseconds_per_quarter", "name": "text"}


def assert_song_agrees(bx, data):
    value, song = parsed(bx, "midi", data), mido.MidiFile(file=io.BytesIO(data))
    assert (value["format"], value["division"]) == (song.type, song.ticks_per_beat)
    for ours, theirs in zip(value["tracks"], song.tracks, strict=True):
        for event, message in zip(ours["events"], theirs, strict=True):
            fields = {FIELDS.get(key, key): field for key, field in message.dict().items()}
            fields["type"] = RENAMED.get(message.type, message.type)
            for key in fields.keys() & event.keys() - ({"data"} if message.is_meta else set()):
                # mido reads all text as Latin-1.
                assert event[key] == fields[key] or not fields[key].isascii()


def song_bytes(messages):
    out = io.BytesIO()
    mido.MidiFile(tracks=[mido.MidiTrack(messages)]).save(file=out)
    return out.getvalue()


def test_every_kind_of_midi_event(bx):
    messages = [
        mido.MetaMessage("track_name", name="café"),
        mido.MetaMessage("set_tempo", tempo=123456),
        mido.MetaMessage("time_signature", numerator=6, denominator=8),
        mido.MetaMessage("key_signature", key="Ebm"),
        mido.MetaMessage("smpte_offset", frame_rate=25, hours=3, minutes=4),
        mido.MetaMessage("sequence_number", number=300),
        mido.MetaMessage("sequencer_specific", data=[1, 200]),
        mido.Message("sysex", data=[1, 2] * 100, time=20000),
        *(mido.Message("pitchwheel", channel=3, pitch=pitch) for pitch in (-8192, -1, 0, 8191)),
        *map(mido.Message, ["note_on", "note_off", "polytouch", "aftertouch", "program_change"]),
        mido.Message("control_change", control=7, value=100),
    ]
    assert_song_agrees(bx, song_bytes(messages))


def test_deleting_any_midi_event_leaves_the_others(bx):
    notes = [mido.Message("note_on", channel=i // 3, note=60 + i, time=i) for i in range(6)]
    for at in range(len(notes)):
        edited = bx.set("midi", song_bytes(notes), "--delete", f".tracks[0].events[{at}]")
        assert edited == song_bytes(notes[:at] + notes[at + 1 :])


def test_sample_songs(bx, corpus):
    for path in corpus("midi"):
        if path.name == "test-non-midi-track.mid":  # mido refuses unknown chunks
            assert len(parsed(bx, "midi", path.read_bytes())["tracks"]) == 1
        else:
            assert_song_agrees(bx, path.read_bytes())
