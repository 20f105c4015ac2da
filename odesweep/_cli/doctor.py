import importlib.util
import sys
from pathlib import Path

from .._transport import limits, native
from .._transport.process import ask
from .._transport.runtime import find_deno
from .._transport.stream import memory_limit
from .._types import Json
from .._version import __version__

_DRIVER_ADVICE = (
    "On Linux, install a Vulkan driver, such as mesa-vulkan-drivers. "
    "A container on an NVIDIA GPU needs `graphics` in NVIDIA_DRIVER_CAPABILITIES instead."
)


def _describe_gpu(gpu: Json) -> list[str]:
    if "missing" in gpu:
        return [f"WebGPU       missing: {gpu['missing']}. {_DRIVER_ADVICE}"]
    lines = [
        f"WebGPU       {gpu['name']}, from Deno's request for an adapter",
        f"Round trip   {gpu['roundTripMs']:.1f} ms to that adapter and back, measured now",
    ]
    if gpu["isSoftware"]:
        lines.insert(1, f"             It is used only with backend = webgpu. If there is a GPU: {_DRIVER_ADVICE}")
    return lines


def _describe_native(found: Json) -> list[str]:
    if "missing" in found:
        return [f"Native       missing: {found['missing']}"]
    return [f"Native       {found['name']}, by {native.find_compiler()}", f"Libraries    {native.cache_folder()}"]


def report() -> str:
    """What is installed, which devices and limits the engine finds beside the kernel, and where."""
    devices = ask("devices")
    cores, memory = limits.workers(), limits.memory()
    allowed = memory_limit() / 1e9
    extension = Path(sys.prefix, "share", "jupyter", "labextensions", "odesweep", "package.json")
    extension_state = "installed" if extension.exists() else "not found in this environment"
    if not importlib.util.find_spec("jupyterlab"):
        extension_state += ", but JupyterLab itself is not here: pip install jupyterlab"
    return "\n".join(
        [
            f"odesweep     {__version__}, on Python {sys.version.split()[0]} and {ask('runtime')}",
            f"Deno         {find_deno()}",
            f"Cores        {cores.amount}, from {cores.source}",
            f"Memory       {memory.amount / 1e9:.2f} GB, from {memory.source}; a result may take {allowed:.2f} GB",
            f"WebAssembly  {devices['wasm']}",
            *_describe_native(devices["native"]),
            *_describe_gpu(devices["webgpu"]),
            f"JupyterLab   extension {extension_state}",
            "In a notebook the browser solves, on its own devices: see result.info.",
        ]
    )
