"""Kaitai Struct's own conformance cases, through `bx parse --all`.

Each `expected/NAME.kst` names a data file, and the values or the failure that `formats/NAME.ksy`
must give for it.
"""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
import yaml

CUSTOM = "custom process `[a-z_]+` is code"
OPAQUE = "opaque type `[a-z_]+` is code"
GALLERY = "cannot find `/common/vlq_base128_le.ksy`"

# The cases that do not pass, each with the words that it is refused in.
REST = {
    "debug_array_user_current_excluded": r"only `array_of_cats\[_index - 1\]` can be imported",
    "debug_array_user_eof_exception": "data ends|expected",  # It asks for a failed parse's value.
    "imports_abs": GALLERY,
    "opaque_external_type": OPAQUE,
    "process_custom": CUSTOM,
    "process_custom_no_args": CUSTOM,
    "process_repeat_usertype_dynarg_custom": CUSTOM,
    "process_term_struct": CUSTOM,
    "str_encodings_escaping_enc": "unknown encoding",
    "str_encodings_escaping_to_s": "unknown encoding",
    "type_ternary_opaque": OPAQUE,
}

pytestmark = pytest.mark.skipif(
    not (os.environ.get("BX") and os.environ.get("BX_CORPUS")), reason="BX or BX_CORPUS is not set"
)
ROOT = Path(os.environ.get("BX_CORPUS", ""), "ksy")
NAMES = sorted(path.stem for path in ROOT.glob("expected/*.kst"))


def bx(*arguments):
    command = [os.environ["BX"], *arguments, "--import-path", ROOT / "formats/ks_path"]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def plain(value):
    """A value of the JSON form, with bytes as a list of integers."""
    if isinstance(value, dict) and "$hex" in value:
        return list(bytes.fromhex(value["$hex"]))
    return [plain(item) for item in value] if isinstance(value, list) else value


def actual(value, path):
    for name, index in re.findall(r"(\w+)|\[(\d+)\]", re.sub(r"\.as<[\w:\[\]]+>", "", path)):
        if index:
            value = plain(value)[int(index)]
        elif isinstance(plain(value), dict):
            value = value[name]
        else:
            value = {"size": len, "length": len, "to_s": str}[name](plain(value))
    return plain(value)


def expected(text):
    """The few expressions that the cases use are Python's too, apart from labels and casts."""
    if re.fullmatch(r"\w+(::\w+)+", text):
        return text.split("::")[-1]
    text = re.sub(r"\.as<[\w\[\]]+>", "", text.strip())
    return eval(f"({text})", {"true": True, "false": False, "null": None})


def run(name):
    case = yaml.load((ROOT / f"expected/{name}.kst").read_text("utf-8"), yaml.BaseLoader)
    return case, bx("parse", "--all", ROOT / f"formats/{name}.ksy", ROOT / "data" / case["data"])


@pytest.mark.parametrize("name", [name for name in NAMES if name not in REST])
def test_a_case_gives_its_values_or_its_failure(name):
    case, done = run(name)
    assert done.returncode == (1 if "exception" in case else 0), done.stderr
    for check in case.get("asserts", []) if done.returncode == 0 else []:
        if re.search(r"\._(io|parent|root)\b", check["actual"]):
            continue  # These are ways between objects, and no part of a value.
        found = actual(json.loads(done.stdout), check["actual"])
        if "exception" in check:
            assert found is None and check["actual"] in done.stderr
        elif isinstance(wanted := expected(check["expected"]), float):
            assert found == pytest.approx(wanted, rel=1e-6, abs=0), check
        else:
            assert (found, type(found) is bool) == (wanted, type(wanted) is bool), check


@pytest.mark.parametrize("name", REST)
def test_the_rest_are_refused_by_name(name):
    done = run(name)[1]
    assert done.returncode in (1, 2) and re.search(REST[name], done.stderr), done.stderr


def test_enough_cases_pass(capsys):
    with capsys.disabled():
        print(f"\n{len(NAMES) - len(REST)} of {len(NAMES)} Kaitai cases; not: {', '.join(REST)}")
    assert len(NAMES) - len(REST) >= 300


def test_no_wrong_description_panics():
    paths = sorted(ROOT.glob("formats_err/*.ksy"))
    assert paths
    for path in paths:
        done = bx("import", path)
        assert done.returncode == 0 or (done.returncode == 2 and ".ksy:" in done.stderr), path
