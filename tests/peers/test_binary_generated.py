"""Generated files are accepted by other readers. `pytest -s` shows the rates of docs/formats.md."""

import collections
import io
import os
import wave

import cbor2
import dns.message
import mido
import msgpack
import pytest

COUNT = int(os.environ.get("BX_GENERATED", "300"))


def read_wave(data):
    with wave.open(io.BytesIO(data)) as sound:
        sound.readframes(sound.getnframes())


READERS = {
    "msgpack": msgpack.unpackb,
    "cbor": cbor2.loads,
    "midi": lambda data: mido.MidiFile(file=io.BytesIO(data)),
    "wav": read_wave,
    "dns": dns.message.from_wire,
}


@pytest.mark.parametrize("name", READERS)
def test_generated_files_are_accepted(bx, name):
    refusals = collections.Counter()
    for data in bx.generate(name, COUNT):
        try:
            READERS[name](data)
        except Exception as error:  # each reader has errors of its own
            refusals[f"{type(error).__name__}: {error}"[:50]] += 1
    rate = 1 - refusals.total() / COUNT
    print(f"\n{name}: {rate:.1%}", refusals.most_common(8))
    assert rate >= 0.95, refusals
