"""The cores and memory that this process may use, and what says so. The tightest limit wins."""

import contextlib
import ctypes
import functools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from .._errors import EngineError

ROOT = Path("/")
UNKNOWN_MEMORY = 16 * 10**9


class Limit(NamedTuple):
    amount: int
    source: str


def cores() -> Limit:
    limits = [Limit(_installed_cores(ROOT), "the machine")]
    if hasattr(os, "sched_getaffinity"):
        limits.append(Limit(len(os.sched_getaffinity(0)), "this process's CPU affinity"))
    return min(limits + _cpu_quotas(ROOT), key=lambda limit: limit.amount)


def workers() -> Limit:
    """The engine's threads."""
    given = os.environ.get("ODESWEEP_WORKERS", "").strip() or "0"
    if not given.isdecimal():
        raise EngineError(f"ODESWEEP_WORKERS is {given!r}. Set it to a whole number, or unset it.")
    return Limit(int(given), "ODESWEEP_WORKERS") if int(given) else cores()


def memory() -> Limit:
    """In bytes."""
    installed = _installed_memory()
    limits = [Limit(installed, "the machine") if installed > 0 else Limit(UNKNOWN_MEMORY, "a guess")]
    return min(limits + _memory_quotas(ROOT), key=lambda limit: limit.amount)


class _MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX, of the Windows API."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def _installed_memory() -> int:
    if sys.platform == "win32":
        status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
        ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.pointer(status))
        return int(status.total_physical)
    with contextlib.suppress(ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return 0


# Every solve asks, and reading the files takes as long as a small one.
@functools.cache
def _installed_cores(_root: Path) -> int:
    return os.cpu_count() or 1


@functools.cache
def _cpu_quotas(root: Path) -> list[Limit]:
    quotas = []
    for group in _control_groups(root, "cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            match _numbers_in(*(group / name for name in names)):
                case [quota, period]:
                    quotas.append(Limit(math.ceil(quota / period), str(group / names[0])))
    return quotas


@functools.cache
def _memory_quotas(root: Path) -> list[Limit]:
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    files = [group / name for group in _control_groups(root, "memory") for name in names]
    return [Limit(amount, str(file)) for file in files for amount in _numbers_in(file)]


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's Linux cgroup and of those around it, under version 1 and version 2."""
    groups = {}
    for controllers, path in re.findall(r"^\d+:([^:\n]*):(.*)$", _text_of(root / "proc/self/cgroup"), re.M):
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mounts = re.findall(
        r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", _text_of(root / "proc/self/mountinfo"), re.M
    )
    for top, mounted_at, version, options in mounts:
        if version not in groups or (version == "cgroup" and controller not in options.split(",")):
            continue
        # A container is often shown only its own part of the tree.
        group, top = groups[version], _unescaped(top)
        if group.is_relative_to(top) and ".." not in (below := group.relative_to(top)).parts:
            yield from (root / _unescaped(mounted_at).lstrip("/") / each for each in (below, *below.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _numbers_in(*files: Path) -> list[int]:
    """No limit is written as `max` or -1, which are left out."""
    return [int(word) for file in files for word in _text_of(file).split() if word.isdecimal() and int(word)]


def _text_of(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
