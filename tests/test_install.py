"""The package, installed away from the checkout."""

import io
import json
import os
import subprocess
import sys
import venv

import numpy as np
import pandas as pd
import pytest

SWEEP = "x' = -k*x; x(0) = 1; k = 1\n@time 0 to 1\n@sweep k = linspace(0, 2, 1000)"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_solves(root, tmp_path, source):
    if source == "wheel":
        run(
            sys.executable,
            "-m",
            "build",
            "--wheel",
            "--outdir",
            tmp_path,
            root,
            env=os.environ | {"ODESWEEP_PREBUILT": "1"},
        )
        requirement = next(tmp_path.glob("*.whl"))
    elif (root / ".git").exists():
        requirement = f"git+{root.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    venv.create(tmp_path / "env")
    scripts = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    run(sys.executable, "-m", "pip", "--python", tmp_path / "env", "install", "--no-compile", requirement)

    (tmp_path / "a.odes").write_text(SWEEP)
    summary = pd.read_csv(io.StringIO(run(scripts / "odesweep", "run", "a.odes", cwd=tmp_path)))
    np.testing.assert_allclose(summary["final(x)"], np.exp(-np.linspace(0, 2, 1000)), rtol=1e-5)
    version = json.loads((root / "package.json").read_bytes())["version"]
    assert run(scripts / "odesweep", "--version", cwd=tmp_path).strip() == version
    assert "extension installed, but JupyterLab itself is not" in run(scripts / "odesweep", "doctor", cwd=tmp_path)
    assert any((tmp_path / "env/share/jupyter/labextensions/odesweep/static").glob("remoteEntry*.js"))


def test_setup_mends_an_environment_that_was_left_without_pip(root, tmp_path):
    venv.create(tmp_path / ".venv", symlinks=sys.platform != "win32")
    script = f"(await import({(root / 'scripts/environment.mjs').as_uri()!r})).ensureEnvironment()"
    run("node", "--input-type=module", "-e", script, cwd=tmp_path, env=os.environ | {"PYTHON": sys.executable})
    assert any((tmp_path / ".venv").glob("**/site-packages/pip"))
