"""The version is written in package.json, and the package's metadata is built from that."""

import json
from importlib import metadata
from pathlib import Path

try:
    __version__: str = metadata.version("odesweep")
except metadata.PackageNotFoundError:
    # A checkout that is on the path, but not installed.
    __version__ = json.loads((Path(__file__).parents[1] / "package.json").read_bytes())["version"]
