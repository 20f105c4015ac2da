"""Builds the engine and the extension when pip builds a wheel from source."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BuildJavaScript(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # In a checkout, `npm run setup` builds and installs these itself.
        if version == "editable":
            return
        root = Path(self.root)
        if not os.environ.get("ODESWEEP_PREBUILT"):
            npm = shutil.which("npm")
            if npm is None:
                raise RuntimeError(
                    "Building odesweep from source needs Node.js 20.19 or later. A built wheel does not."
                )
            environment = os.environ | {"ODESWEEP_BUILDING_WHEEL": "1"}
            if not (root / "node_modules").exists():
                subprocess.run([npm, "ci"], cwd=root, env=environment, check=True)
            subprocess.run([npm, "run", "build"], cwd=root, env=environment, check=True)
        build_data["shared_data"][str(root / "odesweep" / "labextension")] = "share/jupyter/labextensions/odesweep"
