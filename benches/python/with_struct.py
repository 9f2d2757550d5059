"""Telemetry by hand, with `struct`."""

from struct import Struct
from typing import Any

HEADER, MOTION, FIX = Struct("<2sBHH"), Struct("<I6h"), Struct("<IiifB")
SAMPLES = [Struct(f"<{count}H") for count in range(17)]
MAGIC = b"\xaa\x55"


def parse(data: bytes) -> list[dict[str, Any]]:
    frames, at, end = [], 0, len(data)
    while at < end:
        magic, kind, seq, size = HEADER.unpack_from(data, at)
        at += 7
        if magic != MAGIC or at + size > end:
            raise ValueError(f"no frame at {at}")
        if kind == 1 and size == 16:
            t, ax, ay, az, gx, gy, gz = MOTION.unpack_from(data, at)
            body = {"t": t, "ax": ax, "ay": ay, "az": az, "gx": gx, "gy": gy, "gz": gz}
        elif kind == 2 and size == 17:
            t, lat, lon, alt, sats = FIX.unpack_from(data, at)
            body = {"t": t, "lat": lat, "lon": lon, "alt": alt, "sats": sats}
        elif kind == 3 and size and data[at] <= 4:
            body = {"level": data[at], "text": data[at + 1 : at + size].decode()}
        elif kind == 4 and size and data[at] <= 16 and size == 1 + 2 * data[at]:
            body = {"values": list(SAMPLES[data[at]].unpack_from(data, at + 1))}
        else:
            raise ValueError(f"a wrong body at {at}")
        frames.append({"kind": kind, "seq": seq, "body": body})
        at += size
    return frames


def build(frames: list[dict[str, Any]]) -> bytes:
    out = bytearray()
    for frame in frames:
        kind, b = frame["kind"], frame["body"]
        if kind == 1:
            body = MOTION.pack(b["t"], b["ax"], b["ay"], b["az"], b["gx"], b["gy"], b["gz"])
        elif kind == 2:
            body = FIX.pack(b["t"], b["lat"], b["lon"], b["alt"], b["sats"])
        elif kind == 3 and 0 <= b["level"] <= 4:
            body = bytes((b["level"],)) + b["text"].encode()
        elif kind == 4 and (count := len(b["values"])) <= 16:
            body = bytes((count,)) + SAMPLES[count].pack(*b["values"])
        else:
            raise ValueError(f"a wrong frame: {frame}")
        out += HEADER.pack(MAGIC, kind, frame["seq"], len(body))
        out += body
    return bytes(out)
