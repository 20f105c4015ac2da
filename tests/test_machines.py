"""Containers, shared homes and other systems, as far as they can be imitated."""

import ctypes
import errno
import os
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import deno
import pytest

from odesweep import EngineError, Model, ModelError
from odesweep._cli import doctor
from odesweep._transport import limits, process, runtime

UNIFIED = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
SPLIT = (
    "33 32 0:30 {top} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "34 32 0:31 {top} /sys/fs/cgroup/cpu,cpuacct rw master:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "36 32 0:33 {top} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
    "42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
)
#: The process's groups, the mounts, the files under /sys/fs/cgroup, and the cores and memory that they leave.
TREES = {
    "a pod": (
        "0::/\n",
        UNIFIED,
        {"cpu.max": "250000 100000", "memory.max": "2000000", "memory.high": "max"},
        [(3, "cpu.max"), (2_000_000, "memory.max")],
    ),
    "nested groups": (
        "0::/job/step/task\n",
        UNIFIED,
        {
            "job/cpu.max": "50000 100000",
            "job/step/cpu.max": "800000 100000",
            "job/step/task/cpu.max": "max 100000",
            "job/memory.max": "9000000",
            "job/step/memory.high": "3000000",
            "job/step/task/memory.max": "max",
            "other/memory.max": "1000",
        },
        [(1, "job/cpu.max"), (3_000_000, "job/step/memory.high")],
    ),
    "version 1 on a host": (
        "5:cpuset:/other\n4:memory:/slurm/job\n3:cpu,cpuacct:/slurm/job\n0::/\n",
        SPLIT.format(top="/"),
        {
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": "200000",
            "cpu,cpuacct/slurm/cpu.cfs_period_us": "50000",
            "cpu,cpuacct/slurm/job/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/slurm/job/cpu.cfs_period_us": "100000",
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "memory/slurm/job/memory.limit_in_bytes": "5000000",
        },
        [(4, "cpu,cpuacct/slurm/cpu.cfs_quota_us"), (5_000_000, "memory/slurm/job/memory.limit_in_bytes")],
    ),
    "version 1 in a container": (
        "4:memory:/docker/a\\x2db\n3:cpu,cpuacct:/docker/a\\x2db\n",
        SPLIT.format(top="/docker/a\\134x2db"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": "200000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
            "memory/memory.limit_in_bytes": "7000000",
        },
        [(2, "cpu,cpuacct/cpu.cfs_quota_us"), (7_000_000, "memory/memory.limit_in_bytes")],
    ),
}


@pytest.fixture
def large_host(tmp_path, monkeypatch):
    """Has 64 cores. Returns a function that puts this process into cgroups."""
    monkeypatch.setattr(limits, "ROOT", tmp_path)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("ODESWEEP_WORKERS", raising=False)

    def confine(groups, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text + "\n" for name, text in files.items()}
        for name, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text.encode())

    return confine


@pytest.mark.parametrize("name", TREES)
def test_the_tightest_cgroup_limit_wins(large_host, tmp_path, name):
    *tree, expected = TREES[name]
    large_host(*tree)
    assert [limits.cores(), limits.memory()] == [(n, str(tmp_path / "sys/fs/cgroup" / file)) for n, file in expected]


def test_without_a_tighter_quota_the_machine_and_the_affinity_count(large_host, monkeypatch):
    large_host("0::/\n", UNIFIED, {"cpu.max": "9900000 100000", "memory.max": "max"})
    assert limits.cores() == (64, "the machine") and limits.memory().source == "the machine"
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(5))
    assert limits.workers() == (5, "this process's CPU affinity")
    monkeypatch.setenv("ODESWEEP_WORKERS", "7")
    assert limits.workers() == (7, "ODESWEEP_WORKERS")
    monkeypatch.setenv("ODESWEEP_WORKERS", "many")
    with pytest.raises(EngineError, match="ODESWEEP_WORKERS is 'many'"):
        limits.workers()


def test_a_small_pod_gets_few_workers_and_refuses_a_large_result(large_host):
    large_host("0::/\n", UNIFIED, {"cpu.max": "100000 100000", "memory.max": "2000000"})
    assert process.ask("devices")["wasm"].startswith("CPU, 1 thread,")
    with pytest.raises(ModelError, match="raise memory"):
        Model("x' = -k*x; x(0) = 1; k = 1\n@sweep k = linspace(0, 1, 100000)").solve()


def test_windows_is_asked_for_its_memory(large_host, monkeypatch):
    def fill_in(status):
        assert struct.unpack_from("I", status.contents) == (64,)
        struct.pack_into("Q", status.contents, 8, 48 << 30)

    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill_in))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    monkeypatch.setattr(limits, "sys", SimpleNamespace(platform="win32"))
    assert limits.memory() == (48 << 30, "the machine")


@pytest.mark.parametrize("ending", ["", "import os; os._exit(0)"], ids=["exit", "killed"])
def test_the_engine_leaves_nothing_at_home_or_in_the_temporary_folder(tmp_path, ending):
    if ending and sys.platform == "win32":
        pytest.skip("Windows cannot remove open files")
    places = ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "TMPDIR")
    environment = {k: v for k, v in os.environ.items() if k != "DENO_DIR"} | dict.fromkeys(places, str(tmp_path))
    model = "x' = -k*x; x(0) = 1; k = 1\n@sweep k = linspace(0, 1, 20000)"
    script = f"import odesweep; odesweep.Model({model!r}).solve(backend='wasm')\n{ending}"
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    assert list(tmp_path.iterdir()) == []


def test_an_engine_that_hangs_at_its_start_is_given_up(tmp_path, monkeypatch):
    (tmp_path / "main.js").write_text("setTimeout(() => {}, 30_000);")
    monkeypatch.setattr(process, "ENGINE", tmp_path)
    monkeypatch.setattr(process, "START_SECONDS", 0.3)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(EngineError, match=r"did not start within 0\.3 s"):
        process.EngineProcess(1)
    assert os.listdir(tmp_path) == ["main.js"]


def test_deno_is_found_in_a_base_environment_or_on_the_path(tmp_path, monkeypatch):
    installed = Path(deno.find_deno_bin())
    monkeypatch.delenv("ODESWEEP_DENO", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("sysconfig.get_path", lambda *_, **__: str(tmp_path))
    assert installed.samefile(runtime.find_deno())

    monkeypatch.setattr("importlib.metadata.files", lambda _: None)
    with pytest.raises(EngineError, match="pip install deno"):
        runtime.find_deno()
    monkeypatch.setenv("PATH", str(installed.parent))
    assert installed.samefile(runtime.find_deno())


def test_another_deno_can_be_named(tmp_path, monkeypatch):
    other = tmp_path / "other.exe"
    monkeypatch.setenv("ODESWEEP_DENO", str(other))
    with pytest.raises(EngineError, match=r"ODESWEEP_DENO is .* no program"):
        process.EngineProcess(1)
    other.write_bytes(b"built for another system")
    other.chmod(0o755)
    with pytest.raises(EngineError, match="Deno cannot be run"):
        process.EngineProcess(1)


def test_doctor_says_where_each_limit_comes_from(large_host, tmp_path, monkeypatch):
    large_host("0::/\n", UNIFIED, {"cpu.max": "100000 100000", "memory.max": "3000000000"})
    answers = {"devices": {"wasm": "CPU", "webgpu": {"name": "A GPU", "isSoftware": False, "roundTripMs": 12.34}}}
    answers["devices"]["native"] = {"missing": "no compiler"}
    monkeypatch.setattr(doctor, "ask", answers.get)
    group, report = tmp_path / "sys/fs/cgroup", doctor.report()
    assert f"Cores        1, from {group / 'cpu.max'}\n" in report
    assert f"Memory       3.00 GB, from {group / 'memory.max'}; a result may take 1.50 GB\n" in report
    assert "A GPU, from" in report and "12.3 ms" in report and "NVIDIA" not in report
    # Once Mesa is installed, a container that hides its GPU has a software adapter.
    for gpu in ({"missing": "no adapter"}, answers["devices"]["webgpu"] | {"isSoftware": True}):
        answers["devices"]["webgpu"] = gpu
        assert "`graphics` in NVIDIA_DRIVER_CAPABILITIES" in doctor.report()


@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK", "ENOTSUP", "EIO"])
def test_a_folder_is_written_on_a_file_system_without_locks(decay, tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(getattr(errno, code), code)

    monkeypatch.setattr("msvcrt.locking" if sys.platform == "win32" else "fcntl.flock", refuse)
    if code == "EIO":
        with pytest.raises(OSError, match="EIO"):
            decay.solve(into=tmp_path)
    else:
        assert list(decay.solve(into=tmp_path).summary["status"]) == ["ok"] * 12


def test_a_checkout_keeps_its_line_ends_where_git_would_change_them(root, tmp_path):
    shutil.copy(root / ".gitattributes", tmp_path)
    (tmp_path / "a.ts").write_bytes(b"a\n")
    for command in ("init", "add .", "checkout-index --all --prefix=out/"):
        subprocess.run(["git", "-c", "core.autocrlf=true", *command.split()], cwd=tmp_path, check=True)
    assert (tmp_path / "out/a.ts").read_bytes() == b"a\n"
