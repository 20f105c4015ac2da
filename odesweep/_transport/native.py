"""What the engine's process needs for the native back end: a compiler, a folder, and leave to use just those."""

import importlib.util
import json
import os
import stat
import tempfile
from pathlib import Path

from .._types import Json


def find_compiler() -> str | None:
    """Zig's program, from the package that the extra `native` installs."""
    spec = importlib.util.find_spec("ziglang")
    if not spec or not spec.origin:
        return None
    program = Path(spec.origin).with_name("zig.exe" if os.name == "nt" else "zig")
    return str(program) if program.is_file() else None


def cache_folder() -> Path:
    """By default it is not in the home folder, which may be on a file server. The engine makes it, and checks it."""
    user = f"-{os.getuid()}" if hasattr(os, "getuid") else ""
    given = os.environ.get("ODESWEEP_CACHE")
    parent = Path(given).expanduser() if given else Path(tempfile.gettempdir())
    return parent.resolve() / f"odesweep-native{user}"


def _open_parent(folder: Path) -> Path | None:
    """A folder above the cache in which any user could put another in its place."""
    for parent in folder.parents if os.name == "posix" else []:
        mode = parent.stat().st_mode if os.path.exists(parent) else 0
        if mode & stat.S_IWOTH and not mode & stat.S_ISVTX:
            return parent
    return None


def _settings() -> Json:
    zig, cache = find_compiler(), cache_folder()
    if not zig:
        return {"missing": 'its compiler is not installed (pip install "odesweep[native]")'}
    if parent := _open_parent(cache):
        return {"missing": f"any user can write to {parent}, which would hold its cache (set ODESWEEP_CACHE)"}
    for path in (zig, str(cache)):
        if "," in path:
            return {"missing": f"Deno cannot be given leave to use {path}, which has a comma in it"}
    return {"zig": zig, "cache": str(cache), "simd": os.environ.get("ODESWEEP_SIMD")}


def engine_arguments() -> tuple[list[str], str]:
    """Deno's permissions, and the engine's argument."""
    settings = _settings()
    if "missing" in settings:
        return [], json.dumps(settings)
    zig, cache = settings["zig"], settings["cache"]
    permissions = [f"--allow-{what}={cache}" for what in ("read", "write", "ffi")]
    return [*permissions, f"--allow-run={zig}", "--allow-sys=uid"], json.dumps(settings)
