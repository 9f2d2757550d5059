"""`dns.message`, whose names are text, beside dnspython."""

import dns.message
import dns.rrset
import pytest

RECORDS = [
    ("www.example.com.", "CNAME", "cdn.example.com."),
    ("cdn.example.com.", "A", "1.2.3.4"),
    ("example.com.", "MX", r"5 a\.b\255.cdn.example.com."),
    ("_s._tcp.example.com.", "SRV", "1 1 1 cdn.example.com."),
    ("example.org.", "SOA", "ns.example.org. h.ns.example.org. 1 2 3 4 5"),
]


@pytest.fixture
def response():
    message = dns.message.make_response(dns.message.make_query("www.example.com", "A", use_edns=0))
    for name, kind, text in RECORDS:
        message.answer.append(dns.rrset.from_text(name, 60, "IN", kind, text))
    return message.to_wire()


def answers(data):
    found = dns.message.from_wire(data).answer
    return [(str(item.name), item.rdtype.name, str(item[0])) for item in found]


def test_names_are_text_and_are_compressed_as_dnspython_does(bx, response):
    value = bx.sound("dns.message", response)
    assert [record["name"] + "." for record in value["answers"]] == [r[0] for r in RECORDS]
    assert value["answers"][2]["data"]["exchange"] == r"a\.b\255.cdn.example.com"
    assert value["additionals"][0]["name"] == ""
    assert bx.print("dns.message", value) == response


def test_an_edit_changes_one_name_alone(bx, response):
    edited = bx.set("dns.message", response, ".questions[0].name=longer.test.net")
    assert str(dns.message.from_wire(edited).question[0].name) == "longer.test.net."
    assert answers(edited) == RECORDS
    assert answers(bx.set("dns.message", response, "--delete", ".answers[0]")) == RECORDS[1:]


def test_an_edit_keeps_a_name_that_is_spelled_out(bx):
    question = b"\x01a\x03org\0\0\x01\0\x01"
    data = b"\0\x01\0\0\0\x02\0\0\0\0\0\0" + question * 2
    assert bx.set("dns.message", data, ".id=2") == b"\0\x02" + data[2:]
    assert bx.print("dns.message", bx.parse("dns.message", data)).endswith(b"\xc0\x0c\0\x01\0\x01")


@pytest.mark.parametrize("name", ["a.b.", "a..b", "a" * 64, ".".join(["a" * 63] * 4)])
def test_a_wrong_name_is_refused(bx, response, name):
    done = bx.attempt("set", "dns.message", "-", f".questions[0].name={name}", input=response)
    assert done.returncode == 1 and b".questions[0].name" in done.stderr


def test_a_loop_of_pointers_is_refused(bx):
    assert "cycle" in bx.refusal("dns.message", b"\0\0\0\0\0\1\0\0\0\0\0\0\xc0\x0c\0\1\0\1")
