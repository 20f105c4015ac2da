"""The kernel's side of the line to a browser, with stand-ins for the tab. The real tab is in ui-tests."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
import uuid
from types import SimpleNamespace

import numpy as np
import pytest
import requests
import websocket

from odesweep import Model
from odesweep._transport import browser, kernel, stream

#: The culler waits for the file `cull`, so that a kernel that is slow to start is not taken for an idle one.
SERVER = """
import os
from jupyter_server.serverapp import ServerApp
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager

class Manager(AsyncMappingKernelManager):
    async def cull_kernels(self):
        if os.path.exists("cull"):
            await super().cull_kernels()

ServerApp.launch_instance(kernel_manager_class=Manager)
"""
SOLVE = "import odesweep\nodesweep.Model(\"x' = 1; x(0) = 0\").solve(where='browser')\n"
QUIET = """
import os, time
open("cull", "w").close()
print(end="quiet", flush=True)
while os.path.exists("cull"):
    time.sleep(0.05)
"""


class Hub:
    """One kernel of a real server, and a tab that takes up every offer."""

    def __init__(self, port, token):
        self.http = requests.Session()
        self.http.trust_env = False
        self.http.headers["Authorization"] = f"token {token}"
        self.api = f"http://127.0.0.1:{port}/api"
        self.kernel = f"{self.api}/kernels/{self.http.post(f'{self.api}/kernels').json()['id']}"
        self.socket = websocket.create_connection(
            f"{self.kernel.replace('http', 'ws', 1)}/channels?session_id=tab&token={token}",
            socket=socket.create_connection(("127.0.0.1", port), 60),
        )
        self.statuses = []

    def send(self, channel, kind, content):
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "session": "tab", "username": "", "version": "5.3"}
        message = {"channel": channel, "header": header, "parent_header": {}, "metadata": {}, "content": content}
        self.socket.send(json.dumps(message))

    def run(self, code):
        self.send(
            "shell", "execute_request", {"code": code, "silent": False, "allow_stdin": True, "stop_on_error": False}
        )

    def tell(self, line, kind):
        self.send("control", "odesweep", {"line": line, "kind": kind, "protocol": browser.PROTOCOL})

    def until(self, **wanted):
        while True:
            text = self.socket.recv()
            # Requests come as binary messages, and this tab solves none.
            if isinstance(text, bytes):
                continue
            message = json.loads(text)
            content, cause = message["content"], message["parent_header"].get("msg_type")
            if "execution_state" in content and cause not in ("kernel_info_request", None):
                self.statuses.append(content["execution_state"])
            if content.get("kind") == "offer":
                self.tell(content["line"], "accept")
            if wanted.items() <= (content | {"cause": cause}).items():
                return content


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def hub(tmp_path):
    token = uuid.uuid4().hex
    culling = {"cull_idle_timeout": 1, "cull_interval": 1, "cull_connected": True}
    flags = [f"--MappingKernelManager.{name}={value}" for name, value in culling.items()]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    flags += ["--ip=127.0.0.1", f"--port={port}", "--port-retries=0", "--allow-root"]
    own = ("JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(own, str(tmp_path)) | {"JUPYTER_TOKEN": token, "JUPYTER_NO_CONFIG": "1"}

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([sys.executable, "-c", SERVER, *flags], cwd=tmp_path, env=environment) as server:
        try:
            eventually(is_listening)
            hub = Hub(port, token)
            yield hub
            hub.socket.close()
            hub.http.delete(hub.kernel)
        finally:
            server.terminate()


def test_a_kernel_is_not_culled_in_a_cell_that_has_heard_from_the_tab(hub, tmp_path):
    def outlast_the_culler(line):
        hub.until(text="quiet")
        # As rows do that were under way when the solve ended.
        hub.tell(line, "data")
        time.sleep(2.2)
        assert hub.http.get(hub.kernel).json().get("execution_state") == "busy"
        (tmp_path / "cull").unlink()
        hub.until(execution_state="idle", cause="execute_request")

    hub.run(SOLVE + QUIET)
    line = hub.until(kind="ping")["line"]
    hub.tell(line, "gone")
    outlast_the_culler(line)

    hub.run(SOLVE)
    line = hub.until(kind="ping")["line"]
    hub.http.post(f"{hub.kernel}/interrupt")
    hub.until(execution_state="idle", cause="execute_request")
    hub.run(QUIET)
    outlast_the_culler(line)

    assert hub.statuses == ["busy", "idle"] * 3
    (tmp_path / "cull").touch()
    eventually(lambda: hub.http.get(hub.kernel).status_code == 404)


class Notebook:
    """A kernel in this process, whose tab answers offers while `is_open`, and gives every solve back."""

    iopub_socket = None

    def __init__(self):
        self.session, self.control_handlers = self, {}
        self.tab, self.metadata, self.defaults = uuid.uuid4().hex, {"odesweep": browser.PROTOCOL}, {}
        self.is_open = True
        self.published = []

    def get_parent(self, _channel):
        return {"header": {"session": self.tab}, "content": {"allow_stdin": True}, "metadata": self.metadata}

    def send(self, _socket, _type, content, buffers):
        self.published.append((content["kind"], buffers))
        if self.is_open and content["kind"] in ("offer", "data"):
            self.answer(content["line"], "accept" if content["kind"] == "offer" else "gone")

    def answer(self, line, kind):
        content = {"line": line, "kind": kind, "protocol": browser.PROTOCOL, "defaults": self.defaults}
        self.control_handlers["odesweep"](None, None, {"header": {"session": self.tab}, "content": content})


@pytest.fixture
def notebook(monkeypatch):
    notebook = Notebook()
    monkeypatch.setattr(browser, "ipython", lambda: SimpleNamespace(kernel=notebook))
    return notebook


def test_only_a_tab_that_is_expected_to_answer_is_waited_for(notebook, monkeypatch):
    waits = []
    monkeypatch.setattr(browser, "wait_in_slices", lambda wait, seconds: waits.append(seconds) or wait(0))

    def patience(is_required=False):
        assert "no tab" in browser.connect(is_required)
        return waits[-1]

    notebook.is_open = False
    assert [patience(), patience(), patience(is_required=True)] == [3, 0, 20]
    notebook.answer("an offer that has lapsed", "accept")
    assert [patience(), patience()] == [3, 0]
    notebook.tab, notebook.metadata = "another front end", {}
    assert [patience(), patience(), patience(is_required=True)] == [0, 0, 20]


def test_a_kernel_stays_below_the_rate_at_which_the_server_drops_messages(notebook, monkeypatch):
    clock, times = SimpleNamespace(now=100.0), []
    clock.monotonic = lambda: clock.now
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(kernel, "time", clock)
    monkeypatch.setattr(kernel, "_next_turn", 0.0)
    for _ in range(10_000):
        kernel.publish(notebook, {"kind": "close"}, [])
        times.append(clock.now)
    assert times[500] == times[0] and min(np.subtract(times[3000:], times[:-3000])) > 3


def test_a_long_request_goes_in_short_messages(notebook):
    with contextlib.closing(browser.connect(False)) as tab:
        notebook.is_open = False
        tab.open("solve", np.arange(100_000.0))
    pieces = [buffers[0] for kind, buffers in notebook.published if kind == "data"]
    assert max(map(len, pieces)) <= 256 << 10 and b"".join(pieces).endswith(np.arange(100_000.0).tobytes())


@pytest.mark.parametrize(
    ("link", "keywords", "is_left"),
    [
        (1e5, {}, True),
        (1e9, {}, False),
        (1e5, {"where": "browser"}, False),
        (1e3, {"sweep": {"k": [1, 2]}}, False),
        (1e5, {"sweep": {"k": "linspace(0, 1, 400)"}, "every": 0.001}, False),
        (1e5, {"dt": 1e-7}, False),
    ],
    ids=["slow link", "fast link", "asked for", "small result", "large only in memory", "slower kernel"],
)
def test_a_large_result_is_not_sent_over_a_slow_link(notebook, monkeypatch, link, keywords, is_left):
    monkeypatch.setattr(browser.BrowserChannel, "measure_uplink", lambda _: link)
    notebook.defaults = {"precision": "f32"}
    model = Model("x' = -k*x; x(0) = 1; k = 1\n@time 0 to 1\n@solver method = euler, dt = 1, audit = 0")
    job = model.submit(keep=False, **{"sweep": {"k": "linspace(0, 1, 400000)"}} | keywords)
    info = job._solve.source.info
    job._solve.source.close()
    is_offered = any(kind == "data" for kind, _ in notebook.published)
    assert (is_offered, "the browser would take" in info["reason"]) == (not is_left, is_left)
    assert not is_left or info["precision"] == "f32"
    assert not browser._channels


def test_the_kernel_is_asked_little_for_a_solve_that_goes_to_the_tab(notebook, monkeypatch):
    asked = []
    monkeypatch.setattr(stream, "ask", lambda op, *args, ask=stream.ask: asked.append(op) or ask(op, *args))
    monkeypatch.setattr(stream.Stream, "_start", lambda *_: {"layout": {}, "warnings": []})
    solve = stream.Stream({"text": "x' = 1; x(0) = 0", "options": {}}, "auto")
    assert [solve._leave_gpu(), solve._leave_gpu()] == [True, False]
    assert asked == ["describe", "outline"]
    for tab in list(browser._channels.values()):
        tab.close()


def test_a_back_end_that_the_kernel_lacks_keeps_a_solve_in_the_browser():
    request = {"text": "x' = 1; x(0) = 0", "options": {}}
    assert stream._solves_within(request, (0, 1), 60)
    assert not stream._solves_within(request | {"options": {"backend": "webgpu", "precision": "f64"}}, (0, 1), 60)
