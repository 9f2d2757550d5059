"""DER beside the openssl command."""

import json
import re
import shutil
import subprocess

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")


def openssl(command, *more, input=b""):
    arguments = ["openssl", *command.split(), *map(str, more)]
    done = subprocess.run(arguments, input=input, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def depths(element, depth=0):
    yield depth
    if isinstance(element["value"], list):
        for member in element["value"]:
            yield from depths(member, depth + 1)


def assert_same_tree(value, data):
    listing = openssl("asn1parse -inform der", input=data)
    assert b"BAD " not in listing
    assert [int(depth) for depth in re.findall(rb"\d+:d=(\d+) +hl=", listing)] == list(
        depths(value)
    )


@pytest.fixture(
    scope="module", params=["rsa:2048", "ec -pkeyopt ec_paramgen_curve:P-256", "ed25519"]
)
def files(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("openssl")
    key, pem = folder / "key", folder / "certificate"
    names = "-utf8 -subj /C=DE/O=Bücher/CN=a.example -addext subjectAltName=DNS:a.example"
    openssl(
        f"req -x509 -nodes -days 20000 -newkey {request.param} {names} -keyout", key, "-out", pem
    )
    return {
        "certificate": openssl("x509 -outform der -in", pem),
        "private": openssl("pkcs8 -topk8 -nocrypt -outform der -in", key),
        "public": openssl("pkey -pubout -outform der -in", key),
        "request": openssl("req -new -subj /CN=a -outform der -key", key),
        "bundle": openssl("pkcs12 -export -passout pass: -inkey", key, "-in", pem),
    }


def test_openssls_files_print_back(bx, files):
    for data in files.values():
        value = bx.sound("der", data)
        assert_same_tree(value, data)
        assert bx.print("der", value) == data
        assert (
            bx.print("der", bx.sound("der", data, "--rule", "nested"), "--rule", "nested") == data
        )
    lines = bx.run("parse", "der", "--rule", "stream", "--lines", input=b"".join(files.values()))
    assert list(map(json.loads, lines.splitlines())) == [bx.parse("der", d) for d in files.values()]


def test_openssl_reads_an_edited_certificate(bx, files):
    edited = bx.set(
        "der",
        files["certificate"],
        ".value[0].value[1].value=4660",
        '.value[0].value[4].value[1].value="2061-02-03T04:05:06Z"',
        ".value[0].value[5].value[2].value[0].value[1].value=" + json.dumps("b" * 300),
    )
    shown = openssl("x509 -inform der -noout -serial -enddate -subject", input=edited).decode()
    assert "serial=1234\n" in shown and "Feb  3 04:05:06 2061" in shown and "b" * 300 in shown


def test_openssl_reads_an_edit_within_an_extension(bx, files):
    value = bx.sound("der", files["certificate"], "--rule", "nested")
    value = json.loads(
        json.dumps(value).replace('2, "value": "a.example"', '2, "value": "long.test"')
    )
    edited = bx.print("der", value, "--rule", "nested", like=files["certificate"])
    assert b"DNS:long.test" in openssl("x509 -inform der -noout -ext subjectAltName", input=edited)


INTEGERS = [
    0,
    *(sign * 2**bits + d for bits in (7, 15, 39, 62) for sign in (1, -1) for d in (-1, 0)),
]


@pytest.mark.parametrize(
    ("written", "type", "value"),
    [
        *((f"INTEGER:{n}", "integer", n) for n in [*INTEGERS, -(2**63), 2**63, 2**64 - 1]),
        (f"INTEGER:{2**64}", "integer", {"$hex": "010000000000000000"}),
        (f"INTEGER:{-(2**63) - 1}", "integer", {"$hex": "ff7fffffffffffffff"}),
        ("ENUMERATED:3", "enumerated", 3),
        ("BOOLEAN:true", "boolean", True),
        ("NULL", "null", None),
        *((f"OID:{o}", "object_identifier", o) for o in ["0.0", "1.39.0", "2.999.16384.1"]),
        (f"OID:2.25.{2**70}", "object_identifier", {"$hex": "6981" + "80" * 9 + "00"}),
        ("UTCTIME:491231235959Z", "utc_time", "2049-12-31T23:59:59Z"),
        ("UTCTIME:500101000000Z", "utc_time", "1950-01-01T00:00:00Z"),
        ("GENTIME:20000229010203.05Z", "generalized_time", "2000-02-29T01:02:03.05Z"),
        ("FORMAT:UTF8,UTF8:λ", "utf8_string", "λ"),
        ("FORMAT:UTF8,BMP:λ", "bmp_string", "λ"),
        ("FORMAT:UTF8,UNIV:a😀", "universal_string", "a😀"),
        ("FORMAT:UTF8,T61:é", "teletex_string", "é"),
        ("IA5:a@b", "ia5_string", "a@b"),
        ("FORMAT:BITLIST,BITSTRING:0,2", "bit_string", {"unused_bits": 5, "data": {"$hex": "a0"}}),
        *(("OCT:" + "a" * n, "octet_string", {"$hex": "61" * n}) for n in (127, 128, 256, 65536)),
    ],
    ids=lambda part: str(part)[:24],
)
def test_values_are_those_that_openssl_wrote(bx, tmp_path, written, type, value):
    openssl("asn1parse -noout -genstr", written, "-out", tmp_path / "value")
    data = (tmp_path / "value").read_bytes()
    assert bx.sound("der", data) == {"type": type, "value": value}
    assert bx.print("der", {"type": type, "value": value}) == data


@pytest.mark.parametrize("tag", [0, 30, 31, 128, 100000])
@pytest.mark.parametrize("type", ["application", "context", "private"])
def test_tags(bx, tmp_path, tag, type):
    name = f"{tag}{type[0].upper()}"
    openssl(
        f"asn1parse -noout -genstr EXPLICIT:{name},IMPLICIT:{name},INT:1 -out", tmp_path / "value"
    )
    data = (tmp_path / "value").read_bytes()
    value = {
        "type": type,
        "tag": tag,
        "value": [{"type": type, "tag": tag, "value": {"$hex": "01"}}],
    }
    assert bx.sound("der", data) == value and bx.print("der", value) == data


def test_a_streamed_message_is_ber_and_can_be_edited(bx):
    data = openssl("cms -data_create -binary -stream -outform der", input=b"hello")
    bx.tolerate("der", data, "indefinite")
    edited = bx.set("der", data, '.value[1].value[0].value[0].value={"$hex": "6869"}')
    assert edited == data.replace(b"\5hello", b"\2hi")
    assert openssl("cms -data_out -binary -inform der", input=edited) == b"hi"


@pytest.mark.parametrize(
    ("data", "value", "warning"),
    [
        ("02 8101 05", 5, "more bytes"),
        ("02 86000000000001 05", 5, "more bytes"),
        ("30 80 0000", [], "indefinite"),
        ("24 03 040161", [{"type": "octet_string", "value": {"$hex": "61"}}], "pieces"),
        ("01 01 01", True, "0xff"),
        ("03 02 0701", {"unused_bits": 7, "data": {"$hex": "01"}}, "unused bits"),
        ("13 01 2a", "*", "character"),
        ("02 02 0005", {"$hex": "0005"}, "stay bytes"),
        ("02 00", {"$hex": ""}, "stay bytes"),
        ("06 03 2a8001", {"$hex": "2a8001"}, "stay bytes"),
        ("0c 01 ff", {"$hex": "ff"}, "stay bytes"),
        ("17 0d" + b"230229000000Z".hex(), {"$hex": b"230229000000Z".hex()}, "stay bytes"),
    ],
)
def test_flaws_are_read_with_a_warning(bx, data, value, warning):
    assert bx.tolerate("der", bytes.fromhex(data), warning)["value"] == value


def test_damage_is_refused(bx):
    for data in ["", "30 03 0201", "30 80 0500", "04 80 0000", "0500 00", "22 00", "04 ff"]:
        assert "byte" in bx.refusal("der", bytes.fromhex(data))
    assert "PEM" in bx.refusal("der", b"-----BEGIN CERTIFICATE-----\n")


@pytest.mark.parametrize(
    ("type", "value"),
    [
        ("object_identifier", "1.40"),
        ("object_identifier", "3.1"),
        ("object_identifier", "1.2.03"),
        ("utc_time", "2050-01-01T00:00:00Z"),
        ("utc_time", "2025-01-01T00:00:00+"),
        ("generalized_time", "2025-02-30T00:00:00Z"),
    ],
)
def test_what_a_type_cannot_hold_is_not_printed(bx, type, value):
    done = bx.attempt("print", "der", input=json.dumps({"type": type, "value": value}).encode())
    assert (done.returncode, done.stdout) == (1, b"")


def test_generated_files_are_read_by_openssl(bx):
    for data in bx.generate("der", 60):
        assert_same_tree(bx.sound("der", data), data)
