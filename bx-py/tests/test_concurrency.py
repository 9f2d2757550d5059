import multiprocessing
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import bxpy as bx

# It takes 2^60 tries to find that sixty brackets are not closed.
SLOW = bx.Format(
    'main = many(t)\nt = { "(", x: t, "a" } | { "(", y: t, "b" } | "." -> null', max_steps=2**63
)
HOPELESS = "(" * 60


def test_a_pickled_format_carries_its_imports_and_options(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/a.bx").write_text('use "../b.bx"\nuse json\nmain = json\npair = b.item[2]')
    (tmp_path / "b.bx").write_text("item = u16be")
    fmt = bx.load(tmp_path / "sub/a.bx", rule="pair")
    pickled = pickle.dumps(fmt)
    for file in tmp_path.rglob("*.bx"):
        file.unlink()
    assert pickle.loads(pickled).parse(b"\0\1\0\2") == [1, 2]
    assert pickle.loads(pickled) == fmt != fmt.with_options(rule="main")


def test_a_process_pool_takes_formats_and_gives_values_and_errors():
    cbor, value = bx.load("cbor"), [bx.Tag(99, bx.Pairs([(1, 2), (1, 3)]))]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert repr(pool.submit(cbor.parse, cbor.print(value)).result()) == repr(value)
        assert pool.submit(bx.char.repeat(2).parse, "ab").result() == "ab"
        error = pool.submit(bx.load("json").parse, "[1,\n x]").exception()
    assert isinstance(error, bx.ParseError)
    assert (error.offset, error.line, error.column, error.path) == (5, 2, 2, ".[1]")


def test_threads_share_a_format(telemetry):
    def round_trip(seed):
        data = telemetry.generate_bytes(seed, size=300)
        return telemetry.print(telemetry.parse(data)) == data

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(round_trip, range(16)))


@pytest.fixture
def ctrl_c():
    """Makes the timer's signal do what Ctrl-C does."""
    if not hasattr(signal, "setitimer"):
        pytest.skip("there is no timer that sends a signal")
    old = signal.signal(signal.SIGALRM, signal.default_int_handler)
    yield lambda: signal.setitimer(signal.ITIMER_REAL, 0.05)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, old)


@pytest.mark.parametrize(
    "work",
    [
        lambda: SLOW.parse(HOPELESS),
        lambda: SLOW.check_bytes(HOPELESS),
        lambda: SLOW.set(HOPELESS + " " * 50_000, {".": []}),
        lambda: list(SLOW.iter_parse(HOPELESS)),
        lambda: SLOW.shrink(HOPELESS, bool),
        lambda: bx.load("json").laws(n=10**12),
        lambda: bx.Format("main = { a: u8 }[2000000000]", max_steps=2**62).generate(1),
    ],
)
def test_ctrl_c_interrupts_a_call_that_would_not_end(work, ctrl_c):
    with pytest.raises(KeyboardInterrupt):
        ctrl_c()
        work()
    assert SLOW.parse("(.a") == [{"x": None}]


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="there are no signals for threads")
def test_other_threads_run_during_long_work():
    # The timer's thread needs the GIL to end a call that would not end otherwise.
    main = threading.get_ident()
    old = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.1, signal.pthread_kill, (main, signal.SIGUSR1)).start()
        SLOW.check_bytes(HOPELESS)
    signal.signal(signal.SIGUSR1, old)
