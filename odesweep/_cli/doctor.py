import importlib.util
import sys
from pathlib import Path

from .._transport.process import ask
from .._version import __version__


def report() -> str:
    """What is installed, and which devices the engine finds beside the kernel."""
    devices = ask("devices")
    gpu = devices["webgpu"]
    if "missing" in gpu:
        webgpu = f"missing: {gpu['missing']}. On Linux, install a Vulkan driver, such as mesa-vulkan-drivers."
    else:
        webgpu = gpu["name"] + ("; used only with backend = webgpu" if gpu["isSoftware"] else "")
    extension = Path(sys.prefix, "share", "jupyter", "labextensions", "odesweep", "package.json")
    extension_state = "installed" if extension.exists() else "not found in this environment"
    if not importlib.util.find_spec("jupyterlab"):
        extension_state += ", but JupyterLab itself is not here: pip install jupyterlab"
    return "\n".join(
        [
            f"odesweep     {__version__}, on Python {sys.version.split()[0]} and {ask('runtime')}",
            f"WebAssembly  {devices['wasm']}",
            f"WebGPU       {webgpu}",
            f"JupyterLab   extension {extension_state}",
            "In a notebook the browser solves, on its own devices: see result.info.",
        ]
    )
