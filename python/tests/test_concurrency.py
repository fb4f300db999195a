"""Threads, signals, progress and other processes."""

import _thread
import contextlib
import multiprocessing
import os
import pickle
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy
import pyarrow
import pytest

import hazedb
from support import EVERYWHERE, column, discs

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

NEW = {"id": ["d"], "x": [4.0], "y": [4.0]}


@pytest.fixture
def crowd() -> hazedb.Database:
    """Objects that all overlap, so that queries on them have hours of work."""
    frame = discs(20_000)
    return hazedb.build(frame.assign(radius=frame["radius"] * 100), "crowd")


def endless_join(crowd: hazedb.Database) -> hazedb.Rows:
    return crowd.join(within=1, threshold=0.9, method="scan")


def endless_rank(crowd: hazedb.Database) -> hazedb.Rows:
    """One point, so it runs on the caller's thread."""
    return crowd.rank((50, 50), k=2000, memory="8G")


def endless_count(crowd: hazedb.Database) -> hazedb.Rows:
    return crowd.count(grid=1)


def endless_overlay(crowd: hazedb.Database) -> hazedb.Rows:
    square = '{"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]]]}'
    features = ",".join([f'{{"type": "Feature", "geometry": {square}}}'] * 5000)
    return crowd.count(regions=f'{{"type": "FeatureCollection", "features": [{features}]}}')


@contextlib.contextmanager
def soon(action: Callable[[], object], seconds: float = 0.2) -> Iterator[None]:
    """Another thread acts, which it can do during a call only if that has released the GIL."""
    timer = threading.Timer(seconds, action)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def press_ctrl_c() -> None:
    os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize("interrupt", [press_ctrl_c, _thread.interrupt_main])
@pytest.mark.parametrize("query", [endless_join, endless_rank, endless_count, endless_overlay])
def test_ctrl_c_stops_a_query(
    crowd: hazedb.Database,
    query: Callable[[hazedb.Database], object],
    interrupt: Callable[[], None],
) -> None:
    with pytest.raises(KeyboardInterrupt), soon(interrupt):
        query(crowd)
    assert len(crowd.range(EVERYWHERE)) == 20_000
    # This would wait for a query that was still running.
    crowd.close()


def test_a_signal_whose_handler_raises_nothing_stops_nothing(crowd: hazedb.Database) -> None:
    heard: list[int] = []
    previous = signal.signal(signal.SIGUSR1, lambda number, _frame: heard.append(number))
    other_signal = soon(lambda: os.kill(os.getpid(), signal.SIGUSR1), 0.1)
    try:
        with pytest.raises(KeyboardInterrupt), other_signal, soon(press_ctrl_c, 0.6):
            endless_rank(crowd)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert heard == [signal.SIGUSR1]


def test_an_event_loop_keeps_its_wakeup_descriptor(crowd: hazedb.Database) -> None:
    def in_child() -> None:
        reading, writing = socket.socketpair()
        writing.setblocking(False)
        signal.set_wakeup_fd(writing.fileno())
        with pytest.raises(KeyboardInterrupt), soon(press_ctrl_c):
            endless_rank(crowd)
        assert reading.recv(1) == bytes([signal.SIGINT])
        assert signal.set_wakeup_fd(-1) == writing.fileno()

    assert forked(in_child).wait() == 0


def test_ctrl_c_stops_a_build_and_an_insert(taxis: hazedb.Database) -> None:
    batch = pyarrow.record_batch({"x": numpy.zeros(100), "y": numpy.zeros(100)})

    def endless() -> pyarrow.RecordBatchReader:
        return pyarrow.RecordBatchReader.from_batches(batch.schema, iter(lambda: batch, None))

    with pytest.raises(KeyboardInterrupt), soon(press_ctrl_c):
        hazedb.build(endless(), "a")
    with pytest.raises(KeyboardInterrupt), soon(press_ctrl_c):
        taxis.insert(endless())
    taxis.insert(NEW)
    assert len(taxis) == 4
    assert not Path("a").exists()


def test_ctrl_c_leaves_a_read_that_is_blocked() -> None:
    os.mkfifo("pipe")
    with pytest.raises(KeyboardInterrupt), soon(press_ctrl_c):
        hazedb.build("pipe", "a")
    Path("pipe").write_text("")


def test_progress_goes_to_a_function_whose_error_stops_the_work(crowd: hazedb.Database) -> None:
    def until_pairing(stage: str, done: int, total: int | None) -> None:
        if stage == "pairing" and total is not None and done <= total:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        endless_join(hazedb.open(crowd.path, progress=until_pairing))


def test_progress_is_a_line_that_is_cleared(
    crowd: hazedb.Database, capsys: pytest.CaptureFixture[str]
) -> None:
    written = ""

    def stop_once_shown() -> None:
        nonlocal written
        while "hazedb: " not in written:
            threading.Event().wait(0.05)
            written += capsys.readouterr().err
        press_ctrl_c()

    with pytest.raises(KeyboardInterrupt), soon(stop_once_shown):
        endless_join(hazedb.open(crowd.path, progress=True))
    assert capsys.readouterr().err.endswith(" \r")


@pytest.mark.parametrize("stays_writable", [False, True])
def test_threads_share_a_database(stays_writable: bool) -> None:
    db = hazedb.build({"id": [0, 1], "x": [0, 0], "y": [0, 0]}, "a")
    if stays_writable:
        db.close()
        db = hazedb.open("a", writable=True)

    def work(job: int) -> None:
        if job % 10 == 0:
            db.insert({"id": [job + 2, job + 3], "x": [job, job], "y": [0, 0]})
        elif job % 25 == 1:
            db.compact()
        # Objects come in pairs.
        assert len(db.range(EVERYWHERE)) % 2 == 0
        assert len(db.join(db, within=0)) % 4 == 0

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(work, range(100)))
    assert len(db) == 22
    db.check()


def test_a_handle_pickles_as_its_path(
    taxis: hazedb.Database, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir("..")
    with pickle.loads(pickle.dumps(taxis)) as copy:
        assert (copy.path, len(copy)) == (taxis.path, 3)
        with pytest.raises(hazedb.ReadOnlyError):
            copy.insert(NEW)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        rows = pool.submit(taxis.range, EVERYWHERE).result()
    assert column(rows, "id") == ["a", "b", "c"]


class Child:
    def __init__(self, process: int) -> None:
        self._process = process

    def wait(self) -> int:
        return os.waitstatus_to_exitcode(os.waitpid(self._process, 0)[1])


def forked(work: Callable[[], None]) -> Child:
    process = os.fork()
    if process == 0:
        exit_code = 1
        try:
            work()
            exit_code = 0
        finally:
            os._exit(exit_code)
    return Child(process)


def test_a_forked_child_reads_and_leaves_its_parents_lock(taxis: hazedb.Database) -> None:
    def in_child() -> None:
        assert len(taxis.range(EVERYWHERE)) == 3
        assert len(taxis.join(within=20)) == 3
        taxis.close()

    assert len(taxis.range(EVERYWHERE)) == 3
    assert forked(in_child).wait() == 0
    with pytest.raises(hazedb.LockedError):
        hazedb.open("taxis.haze", writable=True)


def test_a_child_of_a_writer_reads_until_that_commits(taxis: hazedb.Database) -> None:
    taxis.close()
    writer = hazedb.open("taxis.haze", writable=True)
    parents_end, childs_end = socket.socketpair()

    def in_child() -> None:
        assert len(writer.range(EVERYWHERE)) == 3
        with pytest.raises(hazedb.ReadOnlyError):
            writer.delete("a")
        with pytest.raises(hazedb.TransactionError):
            changes.commit()
        parents_end.close()
        childs_end.send(b".")
        childs_end.recv(1)
        with pytest.raises(hazedb.LockedError, match="since the fork"):
            writer.range(EVERYWHERE)
        writer.close()

    with writer.transaction() as changes:
        changes.insert(NEW)
        child = forked(in_child)
        childs_end.close()
        parents_end.recv(1)
    parents_end.close()
    assert child.wait() == 0
    writer.delete("a")
    writer.check()
    assert column(writer.range(EVERYWHERE), "id") == ["b", "c", "d"]
