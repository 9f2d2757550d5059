"""Generators as Hypothesis strategies.

Hypothesis makes every choice, so that it can shrink, replay and store them. Left to itself it
would end most lists after an item or two. So bx first generates a value from a seed, and the
choices behind that value weight those of Hypothesis.
"""

from collections.abc import Iterable
from typing import Any

from hypothesis import reject
from hypothesis.internal.conjecture.data import ConjectureData
from hypothesis.strategies import SearchStrategy

from ._errors import Error
from ._native import Choices
from ._program import Step

# The label of a list item's group, which the choice "there is another" comes just before.
ITEM = 0xFFFF_FFFF


class Guided:
    """Draws from Hypothesis, with a strong leaning to the `hints`.

    The span of a list's item goes on to the end of the list. Hypothesis can replace a span with
    one within it, which then deletes items.
    """

    def __init__(self, data: ConjectureData, hints: Iterable[int]) -> None:
        self.data, self.hints = data, iter(hints)
        # For each open group, the spans that its end leaves open: those of its list so far.
        self.groups: list[int] = []
        # The spans that end here, unless an item starts with the last choice or the next.
        self.loose = 0
        self.after_flag = False

    def draw(self, most: int) -> int:
        hint = min(next(self.hints, 0), most)
        if most != 1 or self.after_flag:
            self.tie()
        if most != 1:
            return self.data.draw_integer(0, most, weights={hint: 0.9999}) if most else 0
        self.data.start_span(ITEM)
        self.loose, self.after_flag = self.loose + 1, True
        return self.data.draw_boolean(0.9999 if hint else 0.0001)

    def open(self, label: int) -> None:
        if label != ITEM or not self.after_flag:
            self.tie()
            self.data.start_span(label)
        self.groups.append(self.loose)
        self.loose, self.after_flag = 0, False

    def close(self) -> None:
        self.tie()
        self.loose = self.groups.pop()
        if not self.loose:
            self.data.stop_span()

    def tie(self) -> None:
        for _ in range(self.loose):
            self.data.stop_span()
        self.loose, self.after_flag = 0, False


class Strategy(SearchStrategy[Any]):
    def __init__(self, step: Step[Any], size: int) -> None:
        super().__init__()
        self.step, self.size = step, size

    def do_draw(self, data: ConjectureData) -> Any:
        random = Choices.random(int.from_bytes(data.draw_bytes(8, 8), "little"))
        mends = self.step._search(random, self.size)[1]
        guided, depth = Guided(data, random.take()), data.depth
        try:
            return self.step._draw(Choices.asking(guided), self.size, mends)
        except Error:
            reject()
        finally:
            while data.depth > depth and not data.frozen:
                data.stop_span()

    def __repr__(self) -> str:
        return f"{self.step!r}.strategy()"
