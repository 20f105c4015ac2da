"""The native back end: its numbers, its cache, and all that may go wrong with it."""

import os
import stat
import sys
import time
import types
import warnings

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from odesweep import Model, ModelError, OdeWarning
from odesweep._cli import doctor
from odesweep._transport import browser, native, process, stream

TEXT = "x' = v; v' = -w^2*x; x(0) = 1; v(0) = 0; w = 1\n@measure final(x)\n@save none\n@solver method = rk4, dt = 2e-3"
#: Enough for `auto` to take native code on two threads.
LARGE = 20_000

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs a shell, and Unix permissions")


def solve(count=40, text=TEXT, **options):
    result = Model(text).solve(sweep={"w": f"linspace(1, 2, {count})"}, **({"backend": "native", "audit": 0} | options))
    expected = np.where(result.summary["status"] == "ok", np.cos(10 * np.linspace(1, 2, count)), np.nan)
    np.testing.assert_allclose(result.summary["final(x)"], expected, atol=1e-8)
    return result


def solve_with_one_warning(match, *args, **options):
    with pytest.warns(OdeWarning, match=match) as caught:
        result = solve(*args, **options)
    assert len(caught) == 1 and set(result.summary["status"]) == {"ok"}
    return result


def restart():
    process._stop_all()
    process._engines.clear()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and engines that are the test's own."""
    monkeypatch.setenv("ODESWEEP_CACHE", str(tmp_path / "my cache"))
    monkeypatch.setattr(process.limits, "workers", lambda: types.SimpleNamespace(amount=2, source="a test"))
    monkeypatch.setattr(process, "_engines", {})
    monkeypatch.setattr(stream, "_learnt", {})
    yield native.cache_folder()
    restart()


@pytest.fixture
def before_compiling(cache, tmp_path, monkeypatch):
    """Puts a shell command before each compilation. Gives a function that counts them."""
    zig, script, log = native.find_compiler(), tmp_path / "zig", tmp_path / "log"

    def put(command=":"):
        log.touch()
        first = f'PATH="{os.environ["PATH"]}"; echo >> "{log}"; {command}'
        script.write_text(f'#!/bin/sh\nif [ "$1" = cc ]; then {first}; fi\nexec "{zig}" "$@"\n')
        script.chmod(0o755)
        monkeypatch.setattr(native, "find_compiler", lambda: str(script))
        return lambda: len(log.read_text())

    return put


def libraries(cache):
    return [path for path in cache.iterdir() if path.suffix != ".sha256"]


BOUNCING = """x' = v; v' = (-k*sin(x) if x > 0 else exp(-x)*tanh(k)) - 0.1*v; x(0) = 1; v(0) = 0; k = 1
    when x < -0.5: v = -0.9*v
    @time 0 to 10; @sample 3000 random: k ~ uniform(0.1, 30); @measure max(v), final(x); @save x every 2.5"""


@pytest.mark.parametrize("precision", ["f64", "f32"])
def test_a_run_has_the_same_numbers_in_any_lane_and_chunk_and_on_webassembly(cache, monkeypatch, precision):
    def tables(backend):
        result = Model(BOUNCING).solve(backend=backend, precision=precision, method="tsit5", audit=0)
        assert result.info["backend"] == backend
        return result.info["device"], pd.concat([result.summary, result.stats, result.trajectories], axis=1)

    pd.testing.assert_frame_equal(tables("native")[1], wanted := tables("wasm")[1], check_exact=True)
    if "AVX-512" in tables("native")[0]:
        restart()
        monkeypatch.setenv("ODESWEEP_SIMD", "avx2")
        monkeypatch.setattr(process.limits, "workers", lambda: types.SimpleNamespace(amount=3))
        device, found = tables("native")
        assert device.endswith("3 threads, AVX2") and len(libraries(cache)) == 2
        pd.testing.assert_frame_equal(found, wanted, check_exact=True)


def test_subnormal_results_are_flushed_only_under_error_control_in_f64_and_only_for_the_call():
    model = Model("x' = u*u; u' = -u/1e30; x(0) = 0; u(0) = 1e-155\n@time 0 to 1\n@solver audit = 0")

    def final(**options):
        return model.solve(**options).summary["final(x)"][0] / 1e-310

    assert final(backend="native", method="tsit5") == 0
    # One run is solved on the engine's own thread, whatever the back end.
    assert final(backend="wasm", method="tsit5") == pytest.approx(1, rel=1e-3)
    assert final(backend="native", method="rk4", dt=0.5) == pytest.approx(1, rel=1e-3)
    assert final(backend="native", method="tsit5", precision="f32", values={"u(0)": 1e-20}) > 0


def test_auto_takes_it_for_a_large_sweep_alone_whatever_is_cached(cache):
    assert solve(backend="auto").info["backend"] == "wasm" and not cache.exists()
    assert solve(LARGE, backend="auto", precision="f64", audit=4).info["backend"] == "native"
    # The audit's references are WebAssembly's.
    assert len(libraries(cache)) == 1
    solve()
    assert solve(backend="auto").info["backend"] == "wasm"


def test_without_the_extra_all_works_and_the_engine_gets_no_more_permissions(cache, monkeypatch):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    assert solve(LARGE, backend="auto", precision="f64").info["backend"] == "wasm"
    with pytest.raises(ModelError, match=r"odesweep\[native\]"):
        solve()
    assert [flag for flag in process.local_engine().process.args if "--allow" in flag] == ["--allow-read=."]
    assert "Native       missing: its compiler" in doctor.report()


@posix_only
def test_a_library_is_kept_in_a_private_folder_and_rebuilt_if_damaged(cache, before_compiling, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    compilations = before_compiling()
    solve()
    restart()
    solve(text=TEXT.replace("w = 1", "w = 7"))
    (library,) = libraries(cache)
    assert compilations() == 1 and stat.S_IMODE(cache.stat().st_mode) == 0o700 and not (tmp_path / "home").exists()
    sound = library.read_bytes()
    for damage in (lambda: library.write_bytes(sound[:-900] + b"\xcc" * 900), library.unlink):
        restart()
        damage()
        assert solve().info["backend"] == "native" and library.read_bytes() == sound
    assert compilations() == 3


def test_the_cache_is_bounded_and_removes_only_its_own_files(cache):
    solve()
    (used,) = libraries(cache)
    old, foreign, scratch = cache / f"{'0' * 64}{used.suffix}", cache / "notes.txt", cache / "odesweep-build-left"
    scratch.mkdir()
    for path in (old, foreign):
        with path.open("wb") as file:
            file.truncate(257 << 20)
    for age, path in enumerate((scratch, foreign, old, used)):
        os.utime(path, (0, 1e6 - age))
    solve()
    solve(method="dopri5", dt=None, rtol=1e-12, atol=1e-13, text=TEXT.split("@solver")[0])
    assert [path.exists() for path in (used, foreign, old, scratch)] == [True, True, False, False]


@posix_only
@pytest.mark.parametrize("fault", ["open to other users", "a link", "another user"])
def test_a_folder_that_others_could_write_is_not_used(cache, tmp_path, fault):
    cache.parent.mkdir()
    if fault == "a link":
        (tmp_path / "elsewhere").mkdir(0o700)
        cache.symlink_to(tmp_path / "elsewhere")
    else:
        cache.mkdir(0o700)
    if fault == "open to other users":
        cache.chmod(0o770)
    elif fault == "another user":
        if os.getuid():
            pytest.skip("only root can give a folder away")
        os.chown(cache, 1, 1)
    assert solve_with_one_warning(fault).info["backend"] == "wasm" and not libraries(cache)


def test_a_path_that_deno_would_misread_costs_only_native_code(cache, tmp_path, monkeypatch):
    monkeypatch.setenv("ODESWEEP_CACHE", str(tmp_path / "a,,b"))
    assert "comma" in solve(LARGE, backend="auto", precision="f64").info["reason"]


@posix_only
def test_a_folder_that_others_could_replace_is_not_used(cache):
    cache.parent.mkdir()
    cache.parent.chmod(0o777)
    with pytest.raises(ModelError, match="any user can write"):
        solve()


@posix_only
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("echo out of luck >&2; exit 3", "code 3: out of luck"),
        ("echo > kernel.so; echo > kernel.dylib; exit", "took over"),
    ],
)
def test_webassembly_takes_over_from_a_failed_compile_and_auto_does_not_try_again(before_compiling, command, message):
    compilations = before_compiling(command)
    assert solve_with_one_warning(message, LARGE, backend="auto", precision="f64").info["backend"] == "wasm"
    assert "failed before" in solve(LARGE, backend="auto", precision="f64").info["reason"] and compilations() == 1
    assert solve_with_one_warning(message).info["backend"] == "wasm"


@posix_only
def test_a_stepper_warns_once_of_a_failed_compile(before_compiling):
    before_compiling("echo out of luck >&2; exit 3")
    with pytest.warns(OdeWarning, match="took over.*out of luck") as caught:
        stepper = Model(TEXT).stepper(backend="native")
        stepper.advance_to(0.5)
    assert len(caught) == 1 and stepper.t == 0.5


@posix_only
@pytest.mark.parametrize("backend", ["auto", "native"])
def test_webassembly_takes_over_from_a_crash_and_auto_does_not_repeat_it(before_compiling, backend):
    before_compiling("ulimit -c 0; sed -i.old 's/^ret i32 %.*/store volatile i32 0, ptr null  &/' kernel.ll")
    result = solve_with_one_warning("crashed in native code", LARGE, backend=backend, precision="f64")
    assert result.info["backend"] == "wasm" and "took over on WebAssembly" in result.info["reason"]
    engine = process.local_engine()
    assert solve(LARGE, backend="auto", precision="f64").info["backend"] == "wasm" and not engine.lost


def test_an_engine_that_is_killed_is_not_blamed_on_it(cache):
    job = Model(TEXT).submit(sweep={"w": f"linspace(1, 2, {20 * LARGE})"}, backend="native", audit=0)
    while not job.progress.done:
        time.sleep(0.005)
    process.local_engine().stop()
    info = job.result(60).info
    assert info["backend"] == "native" and "took over" in info["reason"] and not stream._learnt


@posix_only
@pytest.mark.filterwarnings("ignore::odesweep.OdeWarning")
def test_a_timeout_or_a_cancel_does_not_wait_for_the_compiler(before_compiling, tmp_path):
    compilations = before_compiling(f'while [ ! -e "{tmp_path}/go" ] && [ -e "{tmp_path}/log" ]; do sleep 0.05; done')
    try:
        endless = Model(TEXT).submit(backend="native", dt=1e-8)
        while not compilations():
            time.sleep(0.005)
        endless.cancel()
        assert list(endless.result(60).summary["status"]) == ["cancelled"]
        timed = Model(TEXT).submit(backend="native", dt=1e-8, timeout=0.2)
        assert list(timed.result(60).summary["status"]) == ["timeout"]
    finally:
        (tmp_path / "go").touch()


def test_it_streams_and_is_cancelled_with_its_finished_runs_kept():
    job = Model(TEXT).submit(sweep={"w": "linspace(1, 2, 1e9)"}, backend="native", keep=False, audit=0)
    chunks = job.chunks()
    first = next(chunks)
    assert first.info["backend"] == "native" and set(first.summary["status"]) == {"ok"}
    assert next(chunks).summary.index[0] == len(first.summary)
    chunks.close()

    job = Model(TEXT).submit(sweep={"w": f"linspace(1, 2, {25 * LARGE * os.cpu_count()})"}, backend="native")
    while not job.progress.done:
        time.sleep(0.005)
    job.cancel()
    with warnings.catch_warnings(action="ignore"):
        assert set(job.result(60).summary["status"]) == {"ok", "cancelled"}


def test_all_parts_of_a_dask_job_take_it_and_share_a_cache(cache, tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        info = solve(LARGE, backend="auto", precision="f64", client=client, into=tmp_path / "runs").info
    assert (info["backend"], info["where"]) == ("native", "cluster")


@pytest.mark.parametrize(("asked", "setting"), [("native", "auto"), (None, "native")])
def test_a_notebook_solves_beside_the_kernel_when_it_is_asked_for(monkeypatch, asked, setting):
    tab = types.SimpleNamespace(defaults={"backend": setting}, close=lambda: None)
    monkeypatch.setattr(browser, "connect", lambda _: tab)
    info = solve(backend=asked).info
    assert (info["backend"], info["where"]) == ("native", "kernel")
    with pytest.raises(ModelError, match="cannot be met in the browser"):
        solve(where="browser")
