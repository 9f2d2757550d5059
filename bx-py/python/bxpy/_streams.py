"""Decoding bytes that the caller pushes, or that an asynchronous reader gives."""

import inspect
from collections.abc import AsyncIterator, Iterator
from typing import Any, Generic, TypeVar

from . import _native
from ._sources import CHUNK, chunks
from ._values import Data, as_bytes

T = TypeVar("T")


class Decoder(Generic[T]):
    """Takes a stream's bytes in pieces of any size, and gives its items. See `Format.decoder`.

    An error comes after the items before it: if a call has some to give, the next call raises it.
    """

    def __init__(self, engine: _native.Decoder, encoding: str | None) -> None:
        self._engine, self._encoding = engine, encoding
        self._error: Exception | None = None
        self._is_finished = False

    def feed(self, data: Data) -> list[T]:
        """The items that `data` completes.

        Raises:
            ParseError: The bytes do not conform.
        """
        if self._is_finished:
            raise ValueError("the stream is finished")
        if self._error is None:
            self._engine.feed(as_bytes(data, self._encoding), True)
        return self._drain()

    def finish(self) -> list[T]:
        """Ends the stream, and gives the items that only its end completes.

        Raises:
            ParseError: It ends within an item, for which the error's `kind` is `"truncated"`.
        """
        self._is_finished = True
        self._engine.finish()
        items = self._drain()
        # There is no next call.
        if self._error is not None:
            raise self._error
        return items

    def _drain(self) -> list[T]:
        items: list[T] = []
        try:
            items.extend(self._engine if self._error is None else ())
        except Exception as error:
            self._error = error
        if self._error is not None and not items:
            raise self._error
        return items

    def _items(self, chunk: Data) -> Iterator[T]:
        raw = as_bytes(chunk, self._encoding)
        self._engine.feed(raw, len(raw) != CHUNK)
        return self._engine

    def _read(self, source: object) -> Iterator[T]:
        for chunk in chunks(source):
            yield from self._items(chunk)
        self._engine.finish()
        yield from self._engine

    async def _await(self, source: Any) -> AsyncIterator[T]:
        async for chunk in _arriving(source):
            for item in self._items(chunk):
                yield item
        self._engine.finish()
        for item in self._engine:
            yield item


async def _arriving(source: Any) -> AsyncIterator[Data]:
    # A `StreamReader` can be iterated too, but by lines.
    if not hasattr(source, "read"):
        async for chunk in source:
            yield chunk
        return
    while True:
        pending = source.read(CHUNK)
        if not inspect.isawaitable(pending):
            raise TypeError(f"a {type(source).__name__} is not asynchronous; use iter_parse")
        if not (chunk := await pending):
            return
        yield chunk
