"""Fixtures for the tests that set the `bx` command beside independent readers and writers."""

import json
import os
import subprocess
from pathlib import Path

import pytest


class Bx:
    """The command that the environment variable `BX` names."""

    def __init__(self, command, folder):
        self.command, self.folder = command, folder

    def attempt(self, *arguments, input=b""):
        command = [self.command, *map(str, arguments)]
        return subprocess.run(command, input=input, capture_output=True, check=False)

    def run(self, *arguments, input=b""):
        """The standard output of a call that must succeed."""
        done = self.attempt(*arguments, input=input)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    def file(self, data):
        path = self.folder / "original"
        path.write_bytes(data)
        return path

    def parse(self, format, data, *flags):
        return json.loads(self.run("parse", format, *flags, input=data))

    def refusal(self, format, data, *flags):
        """The message for bytes that must not conform."""
        done = self.attempt("parse", format, *flags, input=data)
        assert done.returncode == 1, (done.stdout, done.stderr)
        return done.stderr.decode()

    def tolerate(self, format, data, warning, *flags):
        """The value of bytes that are read with `warning`, and come back."""
        done = self.attempt("parse", format, *flags, input=data)
        assert done.returncode == 0, done.stderr.decode()
        assert done.stderr.startswith(b"warning") and warning in done.stderr.decode(), done.stderr
        value = json.loads(done.stdout)
        assert self.print(format, value, *flags, like=data) == data
        return value

    def sound(self, format, data, *flags):
        """The value of bytes that are read with no warning."""
        done = self.attempt("parse", format, *flags, input=data)
        assert (done.returncode, done.stderr.decode()) == (0, "")
        return json.loads(done.stdout)

    def print(self, format, value, *flags, like=None):
        layout = [] if like is None else ["--like", self.file(like)]
        return self.run("print", format, *flags, *layout, input=json.dumps(value).encode())

    def set(self, format, data, *edits):
        return self.run("set", format, self.file(data), *edits)

    def generate(self, format, count, *flags):
        """The bytes of `count` generated files, the same each time."""
        out = self.folder / "generated"
        self.run("generate", format, "--seed", 1, "-n", count, "--out", out, *flags)
        files = []
        for path in sorted(out.iterdir()):
            files.append(path.read_bytes())
            path.unlink()
        return files


@pytest.fixture
def bx(tmp_path):
    if not os.environ.get("BX"):
        pytest.skip("BX does not name a built bx command")
    return Bx(os.environ["BX"], tmp_path)


@pytest.fixture
def corpus():
    """`corpus("png")` gives the paths of the public sample files in that folder of `BX_CORPUS`."""
    if not os.environ.get("BX_CORPUS"):
        pytest.skip("BX_CORPUS is not set")

    def files(folder):
        paths = sorted(p for p in Path(os.environ["BX_CORPUS"], folder).iterdir() if p.is_file())
        assert paths
        return paths

    return files
