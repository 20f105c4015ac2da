"""The engine in a Deno process beside Python."""

import atexit
import collections
import contextlib
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, Any

from .._errors import EngineError
from . import frames, limits, native
from .channel import Channel, ChannelLost
from .runtime import find_deno

ENGINE = Path(__file__).parents[1] / "engine"
START_SECONDS = 60.0


class EngineProcess(Channel):
    where = "kernel"

    def __init__(self, workers: int) -> None:
        super().__init__()
        if not (ENGINE / "main.js").exists():
            raise EngineError("The engine has not been built. Run `npm run setup` in the checkout.")
        permissions, native_settings = native.engine_arguments()
        command = [
            *(find_deno(), "run", "--quiet", "--no-prompt", "--no-config", "--no-lock", "--no-remote", "--no-npm"),
            "--no-code-cache",
            # Its workers load their script; it gets no other permission but those for native code.
            "--allow-read=.",
            *permissions,
            "--unstable-webgpu",
            # With a small heap to start from, the chunks that pass through would have all of it marked again and again.
            "--v8-flags=--max-old-space-size=8192,--initial-old-space-size=128",
            "main.js",
            str(workers),
            native_settings,
        ]
        # Deno keeps SQLite databases, by default in the home folder. On NFS they hang, or corrupt one another.
        self._cache = tempfile.mkdtemp(prefix="odesweep-")
        try:
            self.process = subprocess.Popen(
                command,
                cwd=ENGINE,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | {"DENO_DIR": self._cache, "DENO_NO_UPDATE_CHECK": "1", "NO_COLOR": "1"},
                # An interrupt meant for Python must not end it.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            self._remove_cache()
            raise EngineError(f"Deno cannot be run: {error}. Set ODESWEEP_DENO to one built for this system.") from None
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._complaints: collections.deque[bytes] = collections.deque(maxlen=8)
        if sys.platform == "linux" and self.process.stdout:
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.fcntl(self.process.stdout, fcntl.F_SETPIPE_SZ, 1 << 20)
        for work, pipe in (
            (self._write, self.process.stdin),
            (self._read, self.process.stdout),
            (self._listen, self.process.stderr),
        ):
            threading.Thread(target=work, args=(pipe,), daemon=True, name="odesweep").start()
        self._await_start()
        # Its files are open by now. Unlinking them leaves nothing behind even if Python is killed.
        if os.name == "posix":
            self._remove_cache()

    def stop(self) -> None:
        self._outbox.put(None)
        self.process.kill()
        # Not even a kill ends a process that waits for a dead file server.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        self._remove_cache()

    def has_crashed(self) -> bool:
        """Whether it ended by a fault of its own, and not by being killed."""
        ordinary = (None, 0, 1) if os.name == "nt" else (None, 0, -signal.SIGKILL, -signal.SIGTERM)
        return self.process.poll() not in ordinary

    def _await_start(self) -> None:
        deadline = time.monotonic() + START_SECONDS

        def check_time() -> None:
            if time.monotonic() > deadline:
                raise EngineError(
                    f"The engine did not start within {START_SECONDS:g} s. Check that {ENGINE} and Deno can be read, "
                    f"and that TMPDIR ({tempfile.gettempdir()}) is on a local disk."
                )

        try:
            self.ask("runtime", while_waiting=check_time)
        except BaseException:
            self.stop()
            raise

    def _remove_cache(self) -> None:
        shutil.rmtree(self._cache, ignore_errors=True)

    def _transmit(self, frame: bytes) -> None:
        # A thread does the writing, so that an interrupt can never leave half a frame in the pipe.
        self._outbox.put(frame)

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (frame := self._outbox.get()) is not None:
                pipe.write(frame)
                pipe.flush()

    def _read(self, pipe: Any) -> None:
        with pipe:
            while frame := frames.read(pipe):
                self._deliver(frame)
        self.stop()
        last_words = b"".join(self._complaints).decode(errors="replace").strip()
        self.lose(f"the engine's process ended with code {self.process.returncode}. {last_words}".strip())

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                self._complaints.append(line)


_lock = threading.Lock()
_engines: dict[int, EngineProcess] = {}


def local_engine(workers: int | None = None) -> EngineProcess:
    """The one long-lived process, started when first needed and again if it has died."""
    count = workers or limits.workers().amount
    with _lock:
        engine = _engines.get(count)
        if engine is None or engine.lost or engine.process.poll() is not None:
            if engine:
                engine.stop()
            engine = _engines[count] = EngineProcess(count)
        return engine


def ask(op: str, *args: Any) -> Any:
    """One question to the local engine. None has side effects, so it is asked again if the process has just died."""
    try:
        return local_engine().ask(op, *args)
    except ChannelLost:
        return local_engine().ask(op, *args)


@atexit.register
def _stop_all() -> None:
    for engine in _engines.values():
        engine.stop()


def _disown_after_fork() -> None:
    """A forked child starts its own process, and must not keep its parent's alive by holding the pipe open."""
    global _lock
    _lock = threading.Lock()
    with open(os.devnull, "wb") as nothing:
        for engine in _engines.values():
            if engine.process.stdin and not engine.process.stdin.closed:
                os.dup2(nothing.fileno(), engine.process.stdin.fileno())
    _inherited.extend(_engines.values())
    _engines.clear()


_inherited: list[EngineProcess] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_after_fork)
