"""The paper's monadic style: programs made of steps, which run in either direction."""

from __future__ import annotations

import contextlib
import dis
import functools
import zlib
from collections.abc import Callable, Generator, Iterable, Sized
from dataclasses import dataclass
from types import CodeType, FunctionType, GeneratorType
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeAlias, TypeVar, overload

from ._directions import (
    DEFAULT_SIZE,
    Accept,
    Direction,
    Generate,
    Get,
    Parse,
    Print,
    Put,
    UnsupportedError,
    Verify,
    seed_or_new,
)
from ._errors import ConflictError, Error, PathError
from ._native import Choices
from ._reports import Check, Laws
from ._values import Data, as_bytes, rest_of

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

V = TypeVar("V", covariant=True)
W = TypeVar("W")
P = ParamSpec("P")

# A compound step yields a step to run, with its direction and value, and is sent the result.
Steps: TypeAlias = Generator[tuple["Step[Any]", Direction, Any], Any, Any]

MAX_DEPTH = 100_000
# Generation starts again after a dead end, each time with more steps allowed, up to a limit.
DRAFTS = 200
# After so many, every other one is mended.
PLAIN_DRAFTS = 10
MAX_FUEL = 1_000_000


class Step(Generic[V]):
    """What a `do` block can yield: a `Format` or a `Program`. `V` is the type of its result."""

    def upon(self, select: Callable[[Any], Any]) -> Program[V]:
        """This step on the part of the value that `select` picks when going backward."""
        return _Upon(self, select)

    def map(self, function: Callable[[V], W]) -> Program[W]:
        """This step with `function` applied to its result. `upon` is the way back."""
        return _Map(self, function)

    def repeat(self, count: int) -> Program[Any]:
        """This step `count` times. The result is a list, or text for `char`."""
        return _Repeat(self, count)

    def compose(self, inner: Step[W]) -> Program[W]:
        """The lens that views this lens's view through `inner`: the paper's `>>>`."""
        return _Compose(self, inner)

    def _apply(self, direction: Direction, value: Any) -> Any:
        """Runs a primitive step and gives its result."""
        raise UnsupportedError(f"{self!r} cannot {direction.verb}")

    def _collect(self, results: list[Any]) -> Any:
        return results

    def _draw(self, choices: Choices, size: int, mends: bool, fuel: int = MAX_FUEL) -> Any:
        """One try at generating.

        Chance does not meet a test such as a checksum's. Going backward, though, `upon` computes
        what is needed. So with `mends` a failure is passed over, and the value that comes of that
        is run backward: if it is accepted, what that gives is the value.
        """
        generate = Generate(choices, size, fuel, mends)
        try:
            value = run(self, generate)
            if generate.failures:
                value = run(self, Accept(), value)
                run(self, Accept(), value)
        except Exception as error:
            if not generate.failures:
                raise
            # The code after a `fail` was never meant to run.
            raise generate.refuse("no value was found that gets past `fail`") from error
        return value

    def _search(self, choices: Choices, size: int) -> tuple[Any, bool]:
        """Tries random choices until they give a value. `choices` keeps only those.

        It also gives the `mends` with which they do.
        """
        for draft in range(DRAFTS - 1):
            mends = draft >= PLAIN_DRAFTS and draft % 2 == 0
            try:
                fuel = min(MAX_FUEL, (50 * size + 50) << draft // 10)
                return self._draw(choices, size, mends, fuel), mends
            except Error:
                choices.take()
        return self._draw(choices, size, False), False

    def _generate(self, choices: Choices, size: int) -> Any:
        return self._search(choices, size)[0]


class Program(Step[V]):
    """A biparser, a bigenerator or a lens, as far as its steps are.

    Going backward the caller must select each step's part with `upon`; `laws` tests that.
    A direction that one of its steps lacks is a `TypeError`.
    """

    def parse(self, data: Data) -> V:
        """The value of `data`, all of which must be used."""
        parse = Parse(as_bytes(data))
        value: V = run(self, parse)
        if left := len(parse.data) - parse.position:
            error = parse.refuse(f"{left} {'byte is' if left == 1 else 'bytes are'} left over")
            error.kind = "left_over"
            raise error
        return value

    @overload
    def parse_prefix(self, data: str) -> tuple[V, str]: ...  # type: ignore[overload-overlap]
    @overload
    def parse_prefix(self, data: Data) -> tuple[V, bytes]: ...
    def parse_prefix(self, data: Data) -> tuple[V, Any]:
        """The value at the front of `data`, and what follows it."""
        parse = Parse(as_bytes(data))
        return run(self, parse), rest_of(data, parse.data, parse.position)

    def print(self, value: Any) -> bytes:
        """The bytes of `value`."""
        run(self, printing := Print(), value)
        return b"".join(printing.pieces)

    def generate(self, seed: int | None = None, *, size: int = DEFAULT_SIZE) -> V:
        """A random value. The same seed gives the same value."""
        value: V = self._generate(Choices.random(seed_or_new(seed)), size)
        return value

    def generate_bytes(self, seed: int | None = None, *, size: int = DEFAULT_SIZE) -> bytes:
        """The bytes of the value that `generate` gives."""
        return self.print(self.generate(seed, size=size))

    def strategy(self, *, size: int = 8) -> SearchStrategy[V]:
        """A Hypothesis strategy of values, which shrinks. Needs the `hypothesis` extra."""
        from ._hypothesis import Strategy

        return Strategy(self, size)

    def check(self, value: Any) -> Check:
        """Whether every step accepts its part of `value`: the paper's `toPredicate`."""
        try:
            run(self, Accept(), value)
        except Error as error:
            return Check(error)
        return Check()

    def get(self, source: Any) -> V:
        """The view that this lens has of `source`."""
        view: V = run(self, Get(source))
        return view

    def put(self, value: Any, source: Any) -> Any:
        """A source like `source` whose view is `value`.

        Raises:
            ConflictError: Two steps put different values to one place.
        """
        run(self, put := Put(source), value)
        try:
            run(self, Verify(put.source), value)
        except PathError as error:
            raise ConflictError(f"one step removes what another wrote: {error}") from None
        return put.source

    def laws(self, samples: Iterable[Any] | Step[Any] = (), *, n: int = 100, seed: int = 0) -> Laws:
        """Tests the laws on `n` generated cases and on `samples`.

        The samples of a biparser are bytes, those of a bigenerator values, and those of a lens
        sources. A lens needs some. A bigenerator in their place generates `n` of them.
        """
        from ._laws import laws_of

        return laws_of(self, samples, n, seed)


@dataclass(eq=False)
class _Upon(Program[V]):
    inner: Step[V]
    select: Callable[[Any], Any]


@dataclass(eq=False)
class _Map(Program[V]):
    inner: Step[Any]
    function: Callable[[Any], V]


class _Compound(Program[V]):
    def _steps(self, direction: Direction, value: Any) -> Steps:
        raise NotImplementedError


@dataclass(eq=False)
class _Repeat(_Compound[Any]):
    inner: Step[Any]
    count: int

    def _steps(self, direction: Direction, value: Any) -> Steps:
        if self.count < 0:
            raise direction.refuse(f"{self.count} is no count")
        if isinstance(direction, Generate) and self.count > direction.fuel:
            raise direction.refuse(f"{self.count} items are too many to generate")
        if direction.backward:
            if not isinstance(value, Sized):
                raise direction.refuse(f"expected {self.count} items, found {value!r}")
            if len(value) != self.count:
                raise direction.refuse(f"expected {self.count} items, found {len(value)}")
        items: Any = value if direction.backward else range(self.count)
        results = []
        try:
            for item in items:
                results.append((yield self.inner, direction, item))
        except Error as error:
            # Text has no items to name.
            if isinstance(self.inner._collect([]), list):
                within = error.path[1:] if error.path[1:2] in ("", "[") else error.path
                error.path = f".[{len(results)}]{within}"
            raise
        return self.inner._collect(results)


@dataclass(eq=False)
class _Compose(_Compound[V]):
    outer: Step[Any]
    inner: Step[V]

    def _steps(self, direction: Direction, value: Any) -> Steps:
        if not isinstance(direction, Get | Put | Verify):
            raise UnsupportedError(f"a composed lens cannot {direction.verb}")
        within = type(direction)((yield self.outer, Get(direction.source), None))
        view = yield self.inner, within, value
        if isinstance(direction, Put):
            yield self.outer, direction, within.source
        return view


@dataclass(eq=False)
class _Call(_Compound[V]):
    block: Block[..., V]
    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    def _steps(self, direction: Direction, value: Any) -> Steps:
        body, result = self.block.__wrapped__(*self.args, **self.kwargs), None
        if not isinstance(body, Generator):
            raise TypeError(f"{self.block!r} must be a generator function, which yields its steps")
        # A block's choices are a group, which shrinking can replace with one from within it.
        choices = direction.choices if isinstance(direction, Generate) else None
        if choices:
            choices.open(zlib.crc32(self.block.__qualname__.encode()) >> 1)
        while True:
            try:
                step = body.send(result)
            except StopIteration as stop:
                if choices:
                    choices.close()
                return stop.value
            if not isinstance(step, Step):
                raise TypeError(f"{self.block!r} yields {step!r}, which is no Format or Program")
            result = yield step, direction, value


class Block(_Compound[V], Generic[P, V]):
    """A `do` block. Calling it gives it its arguments; one without any needs no call."""

    __wrapped__: Callable[P, Generator[Step[Any], Any, V]]
    __qualname__: str

    def __init__(self, function: Callable[P, Generator[Step[Any], Any, V]]) -> None:
        functools.update_wrapper(self, function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Program[V]:
        return _Call(self, args, kwargs)

    def _steps(self, direction: Direction, value: Any) -> Steps:
        return _Call(self, (), {})._steps(direction, value)

    def __reduce__(self) -> str:
        return self.__qualname__

    def __repr__(self) -> str:
        return f"<do {self.__qualname__}>"


def do(function: Callable[P, Generator[Step[Any], Any, V]]) -> Block[P, V]:
    """Makes a `Program` of a generator function: the paper's do-notation.

    Each `yield step` gives that step's result, in whichever direction the program runs.
    An exception in the function reaches the caller unchanged.
    """
    return Block(function)


def run(step: Step[Any], direction: Direction, value: Any = None) -> Any:
    """The result of `step`. Nesting goes on a list, so it is not bound by the recursion limit."""
    pending: list[Any] = []  # compound steps under way, and functions that wait for a result
    try:
        return _run(step, direction, value, pending)
    except Error as error:
        # Each repetition adds its index. A `do` block must not get the chance to catch the error.
        for steps in reversed(pending):
            if isinstance(steps, GeneratorType) and steps.gi_code is _Repeat._steps.__code__:
                with contextlib.suppress(Error):
                    steps.throw(error)
        raise


@functools.lru_cache(maxsize=1024)
def _ignores_argument(code: CodeType) -> bool:
    """Whether a function is like `lambda _: checksum`."""
    if not code.co_argcount or (name := code.co_varnames[0]) in code.co_cellvars:
        return False
    # One instruction may load two variables.
    loads = (op.argval for op in dis.get_instructions(code) if "FAST" in op.opname)
    return not any(name in (load if isinstance(load, tuple) else (load,)) for load in loads)


def _run(step: Step[Any], direction: Direction, value: Any, pending: list[Any]) -> Any:
    while True:
        if isinstance(direction, Generate):
            direction.fuel -= 1
            if direction.fuel < 0:
                raise direction.refuse("generation does not end")
        if len(pending) > MAX_DEPTH:
            raise direction.refuse(f"nesting passes the depth limit of {MAX_DEPTH}")
        if isinstance(step, _Upon):
            if (
                isinstance(direction, Generate)
                and direction.mends
                and isinstance(step.select, FunctionType)
                and _ignores_argument(step.select.__code__)
            ):
                # The step's part is known already, so there is nothing to draw.
                direction, value = Accept(), None
            value = step.select(value) if direction.backward else None
            step = step.inner
            continue
        if isinstance(step, _Map):
            pending.append(step.function)
            step = step.inner
            continue
        result = None
        if isinstance(step, _Compound):
            pending.append(step._steps(direction, value))
        else:
            result = step._apply(direction, value)
        while pending:
            if not isinstance(pending[-1], GeneratorType):
                result = pending.pop()(result)
                continue
            try:
                step, direction, value = pending[-1].send(result)
                break
            except StopIteration as stop:
                pending.pop()
                result = stop.value
        else:
            return result
