"""`http` beside http.client, http.server and h11, all on bytes in memory."""

import gzip
import http.client
import http.server
import io
import json
import os

import h11
import pytest

COUNT = int(os.environ.get("BX_GENERATED", "100"))


class Wire(io.BytesIO):
    """Stands for a socket, and for the file that is made from it."""

    sendall = io.BytesIO.write

    def makefile(self, *_):
        return self

    def close(self):
        pass


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def __init__(self, wire):
        self.rfile = self.wfile = wire
        self.request_version, self.requestline = "HTTP/1.1", ""

    def log_message(self, *_):
        pass

    def send_error(self, *reason):
        raise ValueError(reason)

    def handle_expect_100(self):
        return True


def client_writes(method, target, body=None, headers=()):
    connection = http.client.HTTPConnection("example.org")
    connection.sock = Wire()
    connection.request(method, target, body, dict(headers))
    return connection.sock.getvalue()


def server_writes(status, headers, body=b""):
    handler = Handler(Wire())
    handler.send_response(status)
    for name, value in headers:
        handler.send_header(name, value)
    handler.end_headers()
    return handler.wfile.getvalue() + body


def client_reads(wire, method="GET"):
    response = http.client.HTTPResponse(wire, method=method)
    response.begin()
    assert not response.headers.defects
    response.body = response.read()
    return response


def server_reads(wire):
    """http.server leaves the body to its user, so http.client's reader takes the chunks."""
    request = Handler(wire)
    request.raw_requestline = wire.readline()
    assert request.parse_request() and not request.headers.defects
    if request.headers["Transfer-Encoding"]:
        chunks = http.client.HTTPResponse(wire)
        chunks.chunked, chunks.chunk_left = True, None
        request.body = chunks.read()
    else:
        request.body = wire.read(int(request.headers.get("Content-Length", 0)))
    return request


def h11_reads(data):
    """The events of one whole request or response."""
    connection = h11.Connection(h11.CLIENT if data.startswith(b"HTTP/") else h11.SERVER)
    if connection.our_role is h11.CLIENT:
        connection.send(h11.Request(method="GET", target="/", headers=[("Host", "a")]))
    connection.receive_data(data)
    connection.receive_data(b"")
    events = [connection.next_event()]
    while not isinstance(events[-1], h11.EndOfMessage):
        events.append(connection.next_event())
    assert not connection.trailing_data[0]
    return events


def body_of(message):
    body = message["body"] or ""
    return body.encode() if isinstance(body, str) else bytes.fromhex(body["$hex"])


def restored(bx, data, *flags):
    value = bx.sound("http", data, *flags)
    assert bx.print("http", value, *flags, like=data) == data
    return value


def test_requests_of_http_client_are_read_and_edited(bx):
    data = (
        client_writes("GET", "/a?b=c", headers={"Accept": "text/html, */*;q=0.8"})
        + client_writes("POST", "/form", b"a=1", {"content-LENGTH": "3", "X-After": "yes"})
        + client_writes("PUT", "/file", iter([b"caf\xc3", b"\xa9 au lait"]))
        + client_writes("POST", "/zip", gzip.compress(b"abc"))
    )
    get, post, put, packed = restored(bx, data)
    assert (get["method"], get["target"], get["body"]) == ("GET", "/a?b=c", None)
    assert get["headers"]["Accept"] == "text/html, */*;q=0.8"
    assert (post["headers"]["content-LENGTH"], post["body"]) == (None, "a=1")
    assert (put["body"], put["trailers"]) == ("café au lait", {})
    assert gzip.decompress(body_of(packed)) == b"abc"

    bodies = ["new", "λ" * 600, "x" * 300, ""]
    edits = [f".[{at}].body={json.dumps(body)}" for at, body in enumerate(bodies)]
    wire = Wire(bx.set("http", data, *edits, '.[0].headers["Content-Length"]=null'))
    assert [server_reads(wire).body.decode() for _ in bodies] == bodies
    assert not wire.read()


def test_responses_of_http_server_are_read_and_edited(bx):
    cookies = [("Set-Cookie", "a=1"), ("Content-Length", 5), ("Set-Cookie", "b=caf\xe9")]
    data = (
        server_writes(200, cookies, b"hello")
        + server_writes(204, [])
        + server_writes(304, [("Content-Length", 1234)])
        + server_writes(404, [("transfer-encoding", "Chunked")], b"2\r\nno\r\n0\r\n\r\n")
        + server_writes(200, [("Connection", "close")], b"to the end\r\n\r\nHTTP/1.1 200 OK\r\n")
    )
    value = restored(bx, data)
    wire = Wire(data)
    for message in value:
        response = client_reads(wire)
        assert (message["status"], message["reason"]) == (response.status, response.reason)
        assert body_of(message) == response.body
    assert value[0]["headers"]["$pairs"][-1] == ["Set-Cookie", "b=café"]
    assert value[2]["headers"]["Content-Length"] == "1234"

    edits = [".[0].body=hello, world", '.[0].headers["Set-Cookie"][1]=b=thé']
    wire = Wire(bx.set("http", data, *edits, ".[3].body=not found here", ".[4].body=bye"))
    read = [client_reads(wire) for _ in value]
    assert [each.body for each in read] == [b"hello, world", b"", b"", b"not found here", b"bye"]
    assert read[0].headers.get_all("Set-Cookie") == ["a=1", "b=thé"]


def test_an_answer_to_head_has_no_body(bx):
    answer = server_writes(200, [("Content-Length", 5)])
    assert client_reads(Wire(answer), "HEAD").body == b""
    data = client_writes("HEAD", "/") + answer + client_writes("GET", "/") + answer + b"hello"
    assert [message["body"] for message in restored(bx, data)] == [None, None, None, "hello"]
    assert len(restored(bx, answer * 2, "--rule", "head_responses")) == 2
    assert "head_responses" in bx.refusal("http", answer)


def test_h11_reads_edited_chunks_and_trailers(bx):
    data = (
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nTrailer: Digest\r\n\r\n"
        b'4;a=b\r\nWiki\r\n00a;c="d;\\"";e\r\npedia in c\r\n0;last\r\nDigest: x\r\n\r\n'
    )
    edited = bx.set("http", data, ".[0].trailers.Digest=yz")
    assert edited == data.replace(b": x", b": yz")
    edited = bx.set("http", edited, ".[0].body=a longer body, in as many chunks as it takes")
    _, *chunks, end = h11_reads(edited)
    assert b"".join(chunk.data for chunk in chunks) == body_of(bx.sound("http", edited)[0])
    assert list(end.headers) == [(b"digest", b"yz")]


def test_an_edit_changes_the_framing(bx):
    length, coding = '.[0].headers["Content-Length"]', '.[0].headers["Transfer-Encoding"]'
    data = client_writes("POST", "/", b"hello")
    chunked = bx.set("http", data, "--delete", length, f"{coding}=chunked", ".[0].trailers={}")
    assert chunked.endswith(b"\r\n0\r\n\r\n") and server_reads(Wire(chunked)).body == b"hello"
    edits = ["--delete", coding, f"{length}=null", ".[0].trailers=null"]
    assert bx.set("http", chunked, *edits) == data


def test_messages_stream(bx):
    data = (client_writes("POST", "/", b"a" * 999) + server_writes(204, [])) * 200
    lines = bx.run("parse", "http", "--lines", input=data)
    assert [json.loads(line) for line in lines.splitlines()] == bx.sound("http", data)
    assert bx.run("print", "http", "--lines", input=lines) == data


@pytest.mark.parametrize("flags", [[], ["--noisy"]])
@pytest.mark.parametrize("rule", ["request", "response"])
def test_generated_messages_are_read_alike(bx, rule, flags):
    framings = set()
    for data in bx.generate("http", COUNT, "--rule", rule, *flags):
        message = bx.sound("http", data, "--rule", rule)
        # http.client reads on after a 100, not at all after a 101, and waits for chunks in a 304.
        status = message.get("status")
        if status in (100, 101) or (status == 304 and b"Transfer-Encoding" in data):
            continue
        wire = Wire(data.lstrip(b"\r\n"))  # http.server reads no empty lines before a request
        read = server_reads(wire) if rule == "request" else client_reads(wire)
        assert (read.body, wire.read()) == (body_of(message), b""), data
        pairs = message["headers"].get("$pairs", message["headers"].items())
        assert read.headers.keys() == [name for name, _ in pairs]
        if read.body:
            framings.add(("Content-Length" in read.headers, "Transfer-Encoding" in read.headers))
    assert len(framings) == (2 if rule == "request" else 3)
