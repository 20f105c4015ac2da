"""Timeouts, progress, cancellation, background jobs, folders and Dask: alone, together, and under faults."""

import _thread
import asyncio
import errno
import itertools
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pandas as pd
import polars
import psutil
import pyarrow.parquet
import pytest
from distributed import Client, LocalCluster

import odesweep
from odesweep import EngineError, Model, ModelError, OdeWarning
from odesweep._results import folder
from odesweep._transport import frames, limits, process

TEXT = "x' = v; v' = -w^2*x; x(0) = 1; v(0) = 0; w = 1\n@measure final(x)\n@save none\n@solver method = rk4, dt = 2e-3"
#: Enough runs for several chunks, and more than any test waits for.
SOME, ENDLESS = 80_000 * limits.cores().amount, 1_000_000 * limits.cores().amount


@pytest.fixture(scope="module")
def spring():
    return Model(TEXT)


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as connected:
        yield connected


def runs(count):
    return {"sweep": {"w": f"linspace(1, 2, {count})"}}


def check(summary, count, others=()):
    """Every run is there once, and is right or says why it is unfinished."""
    assert summary.index.equals(pd.RangeIndex(count))
    assert set(summary["status"]) - {"ok"} == set(others)
    expected = np.cos(10 * np.linspace(1, 2, count))
    np.testing.assert_allclose(summary["final(x)"], np.where(summary["status"] == "ok", expected, np.nan), atol=1e-8)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


FACILITIES = ["timeout", "progress", "cancel", "await", "into", "client"]
SUBSETS = [subset for size in range(7) for subset in itertools.combinations(FACILITIES, size)]


@pytest.mark.filterwarnings("ignore::odesweep.OdeWarning")
@pytest.mark.parametrize("chosen", SUBSETS, ids="+".join)
def test_any_facilities_work_together(spring, client, tmp_path, chosen):
    is_stopped = "timeout" in chosen or "cancel" in chosen
    count, reports = 300 if is_stopped else 2000, []
    given = {
        "timeout": 60 if "cancel" in chosen else 0.2,
        "progress": reports.append,
        "into": tmp_path / "runs",
        "client": client,
    }
    keywords = {name: value for name, value in given.items() if name in chosen} | runs(count)
    # With this step, no run could end.
    keywords |= {"dt": 1e-8} if is_stopped else {}

    async def awaited(job):
        return await job

    if "cancel" in chosen or "await" in chosen:
        job = spring.submit(**keywords)
        if "cancel" in chosen:
            time.sleep(0.05)
            job.cancel()
        result = asyncio.run(awaited(job)) if "await" in chosen else job.result(60)
    else:
        result = spring.solve(**keywords)
    check(result.summary, count, ["cancelled" if "cancel" in chosen else "timeout"] * is_stopped)
    assert [report.done for report in reports[-1:]] == [count] * ("progress" in chosen)


def test_cancelling_keeps_finished_runs_and_the_time_reached(spring):
    job = spring.submit(**runs(ENDLESS))
    wait_for(lambda: job.progress.done)
    assert job.progress.rate > 0 and job.progress.remaining > 0
    with pytest.raises(TimeoutError):
        job.result(0.01)
    job.cancel()
    with pytest.warns(OdeWarning, match="cancelled"):
        result = job.result()
    check(result.summary, ENDLESS, ["cancelled"])
    assert result.summary["status"][0] == "ok"
    assert list(result.stats["t_end"] == 10) == list(result.summary["status"] == "ok")


def test_a_timeout_stops_one_long_run(spring, target):
    spring.solve(time=(0, 1), **target)
    with pytest.warns(OdeWarning, match="timeout"):
        result = spring.solve(time=(0, 1e6), timeout=0.5, audit=0, **target)
    assert result.summary["status"][0] == "timeout"
    assert 0 < result.stats["t_end"][0] < 1e6


def test_chunks_come_in_order_and_hold_the_solver_back(spring):
    job = spring.submit(keep=False, dt=1, time=(0, 1), **runs(10**9))
    chunks = job.chunks()
    first = next(chunks).summary
    time.sleep(1.5)
    assert job.progress.done < 20 * 2**18
    assert next(chunks).summary.index[0] == len(first)
    chunks.close()
    wait_for(job.done)

    check(pd.concat(chunk.summary for chunk in spring.submit(**runs(5000)).chunks()), 5000)


def test_two_threads_solve_at_once(spring):
    with ThreadPoolExecutor(2) as pool:
        for count, result in zip((9000, 500), pool.map(lambda n: spring.solve(**runs(n)), (9000, 500)), strict=True):
            check(result.summary, count)


def test_a_folder_holds_what_memory_does_and_others_can_query_it(decay, tmp_path):
    decay.solve(into=tmp_path, window=1)
    stored, kept = odesweep.open(tmp_path), decay.solve(window=1)
    for table in ("summary", "trajectories", "stats"):
        pd.testing.assert_frame_equal(getattr(stored, table), getattr(kept, table))
    assert stored.solution(3)(1)["x"] == pytest.approx(np.exp(-1), rel=1e-5)
    assert duckdb.sql(f"select count(*) from '{tmp_path}/summary/*.parquet' where status = 'ok'").fetchall() == [(24,)]
    assert polars.scan_parquet(tmp_path / "summary").select(polars.col("k").max()).collect().item() == 2


def test_a_folder_with_something_else_in_it_is_refused(decay, tmp_path):
    decay.solve(into=tmp_path / "runs")
    with pytest.raises(ModelError, match="different model or design"):
        decay.solve(into=tmp_path / "runs", rtol=1e-3)
    with pytest.raises(ModelError, match="other files"):
        decay.solve(into=tmp_path)
    with pytest.raises(ModelError, match="not a result folder"):
        odesweep.open(tmp_path)


def test_a_folder_with_its_axes_in_another_order_is_refused(decay, tmp_path):
    sweep, sample = {"k": [1, 2]}, "2 random: x(0) ~ uniform(1, 2)"
    decay.solve(into=tmp_path, sweep=sweep, sample=sample)
    with pytest.raises(ModelError, match="different model or design"):
        decay.solve(into=tmp_path, sample=sample, sweep=sweep)


def test_a_killed_solve_resumes_and_leaves_no_process(spring, tmp_path):
    script = "import odesweep\nodesweep._results.folder.PART_SECONDS = 0\n"
    script += f"odesweep.Model({TEXT!r}).solve(into={str(tmp_path)!r}, **{runs(SOME)})"
    with subprocess.Popen([sys.executable, "-c", script]) as python:
        wait_for(lambda: any(tmp_path.glob("summary/*.parquet")))
        engines = psutil.Process(python.pid).children(recursive=True)
        python.kill()
    wait_for(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in engines), 10)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("summary/*.parquet")}
    with pytest.warns(OdeWarning, match=f"of {SOME:,} runs"):
        odesweep.open(tmp_path)

    check(spring.solve(into=tmp_path, **runs(SOME)).summary, SOME)
    assert engines and written == {path: path.stat().st_mtime_ns for path in written}


def test_runs_that_timed_out_are_solved_by_the_next_call(spring, tmp_path):
    with pytest.warns(OdeWarning, match="timeout"):
        spring.solve(into=tmp_path, timeout=0.05, **runs(SOME))
    check(spring.solve(into=tmp_path, **runs(SOME)).summary, SOME)


def test_a_full_disk_is_reported_and_can_be_resumed(spring, tmp_path, monkeypatch):
    write, calls = pyarrow.parquet.write_table, itertools.count()

    def fill_up(table, path, **options):
        write(table, path, **options)
        if next(calls) >= 3:
            os.truncate(path, 10)
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(folder, "PART_SECONDS", 0)
        patch.setattr(pyarrow.parquet, "write_table", fill_up)
        with pytest.raises(OSError, match=r"No space left.*solve into the folder again"):
            spring.solve(into=tmp_path, **runs(SOME))
    check(spring.solve(into=tmp_path, **runs(SOME)).summary, SOME)


@pytest.mark.parametrize("is_streamed", [False, True])
def test_a_cluster_gives_the_local_result_though_a_worker_is_killed(spring, client, tmp_path, is_streamed):
    client.wait_for_workers(2)
    worker = next(iter(client.run(os.getpid).values()))
    job = spring.submit(client=client, into=tmp_path if is_streamed else None, **runs(SOME))
    wait_for(lambda: job.progress.done)
    psutil.Process(worker).kill()
    assert not job.done()
    result = job.result(120)
    pd.testing.assert_frame_equal(result.summary, spring.solve(**runs(SOME)).summary, check_exact=True)
    assert result.info["where"] == "cluster"


@pytest.mark.parametrize(
    "harm",
    [
        lambda engine: engine.process.kill(),
        lambda engine: engine._deliver(bytearray(b"\x05\0\0\0\0\0\0\0hello")),
        lambda engine: engine._deliver(
            bytearray(frames.encode({"id": max(engine._calls), "kind": "chunk", "value": {"first": 0}}))
        ),
    ],
    ids=["killed", "garbage", "malformed chunk"],
)
def test_a_solve_outlives_its_engine(spring, harm):
    job = spring.submit(**runs(SOME))
    wait_for(lambda: job.progress.done)
    harm(process.local_engine())
    result = job.result(120)
    check(result.summary, SOME)
    assert "took over" in result.info["reason"]


@pytest.fixture
def resetting_gpu(monkeypatch):
    """Ends the engine at any solve that may use the GPU: at its first answer of the kind that the list holds."""
    send, deliver, fatal = process.EngineProcess.send, process.EngineProcess._deliver, ["chunk"]

    def note_the_back_end(engine, call, op, *args):
        if op == "solve":
            engine.is_on_gpu = args[0]["options"].get("backend") != "wasm"
        send(engine, call, op, *args)

    def reset(engine, frame):
        if getattr(engine, "is_on_gpu", False) and frames.decode(frame)["kind"] in (*fatal, "done"):
            engine.stop()
        else:
            deliver(engine, frame)

    monkeypatch.setattr(process.EngineProcess, "send", note_the_back_end)
    monkeypatch.setattr(process.EngineProcess, "_deliver", reset)
    return fatal


@pytest.mark.parametrize(("fatal", "line"), [("layout", ""), ("chunk", "@solver backend = auto")])
def test_webassembly_takes_over_when_a_gpu_ends_the_engine(resetting_gpu, fatal, line):
    resetting_gpu.append(fatal)
    result = Model(f"{TEXT}\n{line}").solve(**runs(10))
    check(result.summary, 10)
    assert "took over on WebAssembly" in result.info["reason"]


@pytest.mark.parametrize("target", ["webgpu"], indirect=True)
def test_a_gpu_that_was_asked_for_is_not_replaced(target, resetting_gpu):
    with pytest.raises(EngineError, match="failed twice"):
        Model("x' = 1; x(0) = 0\n@solver backend = webgpu").solve()


@pytest.mark.parametrize("wait", [odesweep.Job.result, lambda job: next(job.chunks())], ids=["result", "chunks"])
def test_an_interrupt_that_wakes_no_lock_ends_a_wait(spring, wait):
    """Such is Ctrl-C on Windows."""
    job = spring.submit(dt=1e-8, timeout=20)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        wait(job)
    assert job.progress.done == 0
    job.cancel()
    wait_for(job.done)


@pytest.mark.parametrize("is_under_way", [True, False])
def test_a_lost_engine_does_not_restart_the_timeout(spring, monkeypatch, is_under_way):
    engine = process.local_engine()
    deliver = engine._deliver

    def outlast_the_timeout(frame):
        if frames.decode(frame)["kind"] == ("chunk" if is_under_way else "layout"):
            time.sleep(1.1)
            engine.lose("it fell silent")
        elif not engine.lost:
            deliver(frame)

    monkeypatch.setattr(engine, "_deliver", outlast_the_timeout)
    with pytest.warns(OdeWarning, match="timeout"):
        result = spring.solve(timeout=1, **runs(10))
    assert "took over" in result.info["reason"]
    assert list(result.summary["status"]) == ["timeout"] * 10


def test_an_interrupt_stops_the_engine_working(spring):
    def interrupt(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        spring.solve(progress=interrupt, **runs(ENDLESS))
    engine = psutil.Process(process.local_engine().process.pid)
    wait_for(lambda: engine.cpu_percent(0.3) < 20, 5)
    check(spring.solve(**runs(10)).summary, 10)


def test_a_terminal_gets_a_bar(spring, capsys):
    # Native code may be done before a bar is due.
    spring.solve(progress=True, backend="wasm", **runs(SOME))
    assert "runs/s" in capsys.readouterr().err
