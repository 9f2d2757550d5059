import os
import subprocess
from pathlib import Path

import pytest

import bxpy as bx


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def telemetry(root):
    return bx.load(root / "examples/telemetry.bx")


@pytest.fixture(scope="session")
def command():
    """Runs the `bx` command that the environment variable `BX` names."""
    if "BX" not in os.environ:
        pytest.skip("BX does not name the bx command")

    def run(*arguments, input=b""):
        call = [os.environ["BX"], *map(str, arguments)]
        return subprocess.run(call, input=input, capture_output=True, check=False)

    return run
