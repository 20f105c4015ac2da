"""The rules that keep the Python code easy to find one's way in."""

import re
import shutil
import subprocess
import sysconfig
from collections import Counter
from pathlib import Path

import pytest


def test_no_folder_holds_more_than_16_source_files(root):
    sources = [path for top in ("odesweep", "bench", "tests") for path in (root / top).rglob("*.py")]
    folder, count = Counter(path.parent for path in sources).most_common(1)[0]
    assert count <= 16, folder


def test_only_the_two_linted_packages_import_in_their_init(root):
    """The linter sees no circle between a package and its own modules, unless a contract names the package."""
    inits = [path for top in ("odesweep", "bench") for path in (root / top).rglob("__init__.py")]
    importing = {path.parent.name for path in inits if re.search("^ *(from|import) ", path.read_text("utf-8"), re.M)}
    assert importing == {"odesweep", "_cli"}


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("odesweep/_results/tables.py", "from .result import Result"),
        ("odesweep/_transport/frames.py", "def late():\n    from .channel import Channel"),
        ("odesweep/_results/result.py", "if TYPE_CHECKING:\n    from .._model import Model"),
        ("odesweep/_importers/sbml/math.py", "from .convert import convert_sbml"),
        ("odesweep/_importers/place.py", "from .formats import import_model"),
        ("odesweep/_cli/doctor.py", "from . import main"),
        ("odesweep/_load.py", "import odesweep"),
        ("bench/timing.py", "from .speed import lorenz"),
    ],
)
def test_lint_refuses_an_import_circle(root, tmp_path, module, line):
    for package in ("odesweep", "bench"):
        shutil.copytree(root / package, tmp_path / package, ignore=shutil.ignore_patterns("labextension", "engine"))
    with (tmp_path / module).open("a") as file:
        file.write(f"\n{line}\n")
    command = [Path(sysconfig.get_path("scripts"), "lint-imports"), "--no-cache", "--config", root / "pyproject.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", errors="replace")
    assert (done.returncode, "BROKEN" in done.stdout) == (1, True), done.stdout
