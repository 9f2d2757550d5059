"""Python gives what the shared cases and the command give."""

import json
import math
from pathlib import Path

import pytest

import bxpy as bx

EXAMPLES = Path(__file__).parents[2] / "examples"
CASES = (EXAMPLES / "cases.jsonl").read_text(encoding="utf-8").splitlines()
FORMATS = [*bx.formats(), *sorted(map(str, EXAMPLES.glob("*.bx")))]


def from_json(text):
    def pairs(entries):
        hashable = not any(isinstance(key, list | dict | bx.Tag) for key, _ in entries)
        fits = hashable and len(dict(entries)) == len(entries)
        return dict(entries) if fits else bx.Pairs(map(tuple, entries))

    forms = {
        "$hex": bytes.fromhex,
        "$int": int,
        "$float": lambda text: math.nan if "nan" in text else float(text),
        "$tag": lambda halves: bx.Tag(*halves),
        "$pairs": pairs,
    }

    def form(record):
        name = next(iter(record), None)
        return forms[name](record[name]) if len(record) == 1 and name in forms else record

    return json.loads(text, object_hook=form)


def bytes_of(case):
    return bytes.fromhex(case["hex"]) if "hex" in case else case["text"].encode()


def right_side(text):
    try:
        return from_json(text)
    except json.JSONDecodeError:
        return text


@pytest.mark.parametrize("line", CASES, ids=range(1, len(CASES) + 1))
def test_a_shared_case(line):
    case = from_json(line)
    fmt = bx.load(EXAMPLES / f"{case['format']}.bx")
    match case["kind"]:
        case "both" | "parse" as kind:
            data, value = bytes_of(case), case["value"]
            assert repr(fmt.parse(data)) == repr(value)
            assert fmt.print(value, like=data) == data
            assert (fmt.print(value) == data) == fmt.check_bytes(data).canonical == (kind == "both")
        case "bad_bytes":
            with pytest.raises(bx.ParseError):
                fmt.parse(bytes_of(case))
            assert not fmt.check_bytes(bytes_of(case))
        case "bad_value":
            with pytest.raises(bx.PrintError):
                fmt.print(case["value"])
            assert not fmt.check(case["value"])
        case _:
            changes, delete, arguments = [], [], iter(case["set"])
            for argument in arguments:
                if argument == "--delete":
                    delete.append(next(arguments))
                else:
                    path, text = argument.split("=", 1)
                    changes.append((path, right_side(text)))
            assert fmt.set(bytes_of(case), changes, delete=delete) == bytes_of(case["result"])


@pytest.mark.parametrize("name", FORMATS, ids=lambda name: Path(name).stem)
def test_a_seed_gives_what_the_command_gives(name, command):
    fmt = bx.load(name)
    for seed in (1, 2**64 - 1):
        generate = ("generate", name, "--seed", seed)
        assert fmt.generate_bytes(seed) == command(*generate).stdout
        noisy = command(*generate, "--size", 50, "--noisy").stdout
        assert fmt.generate_bytes(seed, size=50, noisy=True) == noisy


def test_a_seed_gives_the_value_that_the_command_gives(command):
    for name in ("json", "png", EXAMPLES / "telemetry.bx"):
        line = command("generate", name, "--seed", 7, "--json").stdout
        assert repr(bx.load(name).generate(7)) == repr(from_json(line))


@pytest.mark.parametrize("name", FORMATS, ids=lambda name: Path(name).stem)
def test_generated_values_survive_as_objects(name):
    fmt = bx.load(name)
    for seed in range(25):
        value, data = fmt.generate(seed), fmt.generate_bytes(seed)
        assert fmt.print(value) == data
        assert repr(fmt.parse(data)) == repr(value)
        noisy = fmt.generate_bytes(seed, noisy=True)
        assert fmt.print(fmt.parse(noisy), like=noisy) == noisy


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("json", b'{"a":\n [1, 2}'),
        ("png", b"\x89PNG\r\n\x1a\n\0\0"),
        (EXAMPLES / "telemetry.bx", bytes.fromhex("aa5503030002000978")),
    ],
)
def test_an_error_reads_as_that_of_the_command(name, data, command):
    with pytest.raises(bx.ParseError) as caught:
        bx.load(name).parse(data)
    assert command("parse", name, input=data).stderr.decode().endswith(f": {caught.value}\n")
