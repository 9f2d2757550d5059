"""Telemetry frames from Hypothesis's own strategies."""

from typing import Any

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

U8, U16, U32 = (st.integers(0, 2**bits - 1) for bits in (8, 16, 32))
I16, I32 = (st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (16, 32))
BODIES: dict[int, dict[str, st.SearchStrategy[Any]]] = {
    1: {"t": U32, "ax": I16, "ay": I16, "az": I16, "gx": I16, "gy": I16, "gz": I16},
    2: {"t": U32, "lat": I32, "lon": I32, "alt": st.floats(width=32), "sats": U8},
    3: {"level": st.integers(0, 4), "text": st.text(max_size=60)},
    4: {"values": st.lists(U16, max_size=16)},
}
FRAMES = [
    st.fixed_dictionaries({"kind": st.just(kind), "seq": U16, "body": st.fixed_dictionaries(body)})
    for kind, body in BODIES.items()
]


def generate(count: int) -> list[dict[str, Any]]:
    frames = []

    @seed(1)
    @settings(
        max_examples=count,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of(FRAMES))
    def collect(frame: dict[str, Any]) -> None:
        frames.append(frame)

    collect()
    return frames
