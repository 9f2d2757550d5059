"""The laws of programs written in Python, as tests."""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any

from ._directions import DEFAULT_SIZE, Accept, UnsupportedError
from ._errors import Error
from ._native import Choices, shrink_choices
from ._program import Program, Step, run
from ._reports import Law, Laws
from ._values import as_bytes

# Gives the reason why a law fails in one case.
Test = Callable[[Any], str | None]


def same(left: Any, right: Any) -> bool:
    """Equality under which a NaN is itself."""
    return bool(left == right) or ("nan" in (text := repr(left)) and text == repr(right))


class Cases:
    """Some given cases, then `n` that `generator` makes."""

    def __init__(self, given: Iterable[Any], generator: Step[Any] | None, n: int, seed: int):
        self.given, self.generator, self.n, self.seed = list(given), generator, n, seed

    def test(self, name: str, test: Test) -> Law:
        def reason(case: Any) -> str | None:
            try:
                return test(case)
            except Error as error:
                return str(error)

        for count, case in enumerate(self.given, 1):
            if why := reason(case):
                return Law(name, count, why, case)
        if self.generator is None:
            return Law(name, len(self.given))
        choices = Choices.random(self.seed)
        for count in range(1, self.n + 1):
            choices.take()
            case, mends = self.generator._search(choices, DEFAULT_SIZE)
            if reason(case):
                case = _shrink(self.generator, choices, mends, case, reason)
                return Law(name, len(self.given) + count, reason(case) or "it fails at times", case)
        return Law(name, len(self.given) + self.n)


def _shrink(generator: Step[Any], choices: Choices, mends: bool, case: Any, test: Test) -> Any:
    # Cases are wrapped, since None refuses the choices.
    def replay(choices: Choices) -> tuple[Any] | None:
        try:
            return (generator._draw(choices, DEFAULT_SIZE, mends, 10_000),)
        except Error:
            return None

    return shrink_choices(choices, (case,), replay, lambda made: test(made[0]))[0]


def _differs(what: str, found: Any, wanted: Any) -> str | None:
    return None if same(found, wanted) else f"{what} {found!r}"


def _supports(direction: Callable[[], object]) -> bool:
    try:
        direction()
    except UnsupportedError:
        return False
    except Error:
        pass
    return True


def laws_of(program: Program[Any], samples: Iterable[Any] | Step[Any], n: int, seed: int) -> Laws:
    if isinstance(samples, Step):
        choices = Choices.random(seed)
        given = [samples._generate(choices, DEFAULT_SIZE) for _ in range(n)]
    else:
        given = list(samples)
    values = Cases((), program, n, seed)
    # A direction is missing as soon as any way through the program lacks it.
    if not _supports(lambda: values.test("", lambda value: None)):
        laws = _lens_laws(program, given)
    elif _supports(lambda: values.test("", lambda value: _printed(program, value))):
        laws = [
            *_bigenerator_laws(program, values, values),
            *_biparser_laws(program, values, given),
        ]
    else:
        laws = _bigenerator_laws(program, values, Cases(given, program, n, seed))
    return Laws((law.name, law) for law in laws)


def _printed(program: Program[Any], value: Any) -> None:
    with contextlib.suppress(Error):
        program.print(value)


def _bigenerator_laws(program: Program[Any], generated: Cases, all_values: Cases) -> list[Law]:
    def complete(value: Any) -> str | None:
        # By the paper's Theorem 8 it is enough that checking a value gives that value.
        if not program.check(value):
            return None
        return _differs("it passes, but its choices generate", run(program, Accept(), value), value)

    return [
        generated.test("sound", lambda value: program.check(value).reason),
        all_values.test("complete", complete),
    ]


def _biparser_laws(program: Program[Any], values: Cases, samples: list[Any]) -> list[Law]:
    def backward(value: Any) -> str | None:
        if not program.check(value):
            return None
        data = program.print(value)
        return _differs(f"it prints as {data!r}, which parses to", program.parse(data), value)

    def forward(data: Any) -> str | None:
        return _differs("its value prints as", program.print(program.parse(data)), as_bytes(data))

    laws = [values.test("backward", backward)]
    return [*laws, Cases(samples, None, 0, 0).test("forward", forward)] if samples else laws


def _lens_laws(lens: Program[Any], samples: list[Any]) -> list[Law]:
    views = []
    for source in samples:
        try:
            views.append((lens.get(source), source))
        except Error:
            continue
    if not views:
        raise TypeError("the laws of a lens need sources that it has a view of: laws(sources)")

    def get_put(source: Any) -> str | None:
        return _differs("putting its own view gives", lens.put(lens.get(source), source), source)

    def put_get(case: tuple[Any, Any]) -> str | None:
        try:
            changed = lens.put(*case)
        except Error:
            return None
        return _differs("the view is then", lens.get(changed), case[0])

    # Each source is given the views of a few others.
    crossed = [
        (views[(index + shift) % len(views)][0], source)
        for index, (_, source) in enumerate(views)
        for shift in range(min(len(views), 4))
    ]
    return [
        Cases((source for _, source in views), None, 0, 0).test("get-put", get_put),
        Cases(crossed, None, 0, 0).test("put-get", put_get),
    ]
