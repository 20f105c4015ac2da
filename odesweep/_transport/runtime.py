"""Finds Deno, the JavaScript runtime of the engine's process."""

import contextlib
import importlib.metadata
import os
import shutil

from .._errors import EngineError


def find_deno() -> str:
    """The path is absolute, since the process starts in another folder."""
    if given := os.environ.get("ODESWEEP_DENO"):
        found = shutil.which(os.path.expanduser(given))
        if not found:
            raise EngineError(f"ODESWEEP_DENO is {given!r}, which is no program. Set it to Deno's path, or unset it.")
    else:
        found = _from_package() or shutil.which("deno")
        if not found:
            raise EngineError("Deno was not found. Run `pip install deno`, or set ODESWEEP_DENO to its path.")
    return os.path.abspath(found)


def _from_package() -> str | None:
    with contextlib.suppress(ImportError, FileNotFoundError):
        from deno import find_deno_bin

        return str(find_deno_bin())
    # The package does not find its own program when it is inherited from a base environment.
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        for file in importlib.metadata.files("deno") or []:
            if file.name in ("deno", "deno.exe") and os.path.isfile(path := str(file.locate())):
                return path
    return None
