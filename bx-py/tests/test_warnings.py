import pickle

import pytest

import bxpy as bx

FMT = bx.Format('main = many({ n: u8, if n == 90 then warn("a Z"), return n })')
CALLS = [
    (bx.ParseError, lambda fmt, **how: fmt.parse(b"AZB", **how)),
    (bx.ParseError, lambda fmt, **how: fmt.parse_prefix(b"AZB", **how)),
    (bx.ParseError, lambda fmt, **how: fmt.get(b"AZB", ".[0]", **how)),
    (bx.ParseError, lambda fmt, **how: list(fmt.iter_parse(b"AZB", **how))),
    (bx.PrintError, lambda fmt, **how: fmt.print([65, 90, 66], **how)),
    (bx.PrintError, lambda fmt, **how: fmt.print([65, 90], like=b"AB", **how)),
    (bx.PrintError, lambda fmt, **how: fmt.set(b"AB", {".[1]": 90}, **how)),
]


@pytest.mark.parametrize(("kind", "call"), CALLS)
def test_a_warning_is_collected_or_raised(kind, call):
    found = []
    assert call(FMT, on_warning=found.append) == call(FMT)
    with pytest.raises(kind) as caught:
        call(pickle.loads(pickle.dumps(FMT.with_options(strict=True))))
    assert [(type(one), one.path, one.message) for one in [*found, caught.value]] == [
        (kind, ".[1]", "a Z")
    ] * 2


def test_strict_takes_sound_data_and_an_edit_that_mends():
    strict = FMT.with_options(strict=True)
    assert strict.parse(b"AB") == [65, 66] and strict.set(b"AZ", {".[1]": 66}) == b"AB"
    assert not strict.check_bytes(b"Z") and not strict.check([90]) and FMT.check_bytes(b"Z")
    assert list(strict.iter_parse(b"AZB", resync=True)) == [65, 66]


def test_a_guessed_encoding_is_a_warning():
    csv, found = bx.load("csv"), []
    csv.parse(b"\xe9,a\n", on_warning=found.append)
    list(csv.iter_parse(b"\xe9,a\n\xe9,b\n", on_warning=found.append))
    assert ["Windows-1252" in warning.message for warning in found] == [True, True]
    assert bx.load("csv", strict=True, encoding="cp1252").parse(b"\xe9,a\n") == [["é", "a"]]
