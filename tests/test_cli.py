import io
import os
import re
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import odesweep
from odesweep._cli import main
from odesweep._transport import process


@pytest.fixture
def cli(tmp_path, decay):
    (tmp_path / "decay.odes").write_text(decay.text)

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "odesweep", *arguments], cwd=tmp_path, capture_output=True, encoding="utf-8"
        )

    return run


def test_run_prints_the_summary(cli):
    done = cli(
        "run", "decay.odes", "--sweep", "k = [1, 2]", "--set", "x(0)=3", "--method", "RK45", "--precision", "f64"
    )
    assert (done.returncode, done.stderr) == (0, "")
    np.testing.assert_allclose(pd.read_csv(io.StringIO(done.stdout))["final(x)"], 3 * np.exp([-2, -4]), rtol=1e-5)


def test_run_writes_trajectories_and_folders(cli, tmp_path):
    assert cli("run", "decay.odes", "--trajectories", "--out", "a.parquet").stdout == ""
    assert pd.read_parquet(tmp_path / "a.parquet").shape == (60, 3)
    assert "12 ok" in cli("run", "decay.odes", "--into", "runs").stderr
    assert cli("run", "runs").stdout == cli("run", "decay.odes").stdout


def test_warnings_stay_out_of_the_table(cli, tmp_path):
    (tmp_path / "a.odes").write_text("x' = x^2; x(0) = 1")
    done = cli("run", "a.odes")
    assert (done.returncode, done.stdout.splitlines()[1], done.stderr[:8]) == (0, "0,,step_too_small", "warning:")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bad.odes"], "bad.odes: line 1, column 6"),
        (["absent.odes"], "absent.odes"),
        (["decay.odes", "--set", "k"], "NAME=NUMBER"),
        (["decay.odes", "--set", "q=1"], "values: q is not a parameter"),
        (["decay.odes", "--method", "magic"], "tsit5"),
        (["decay.odes", "--out", "absent/a.csv"], "no folder"),
    ],
)
def test_bad_input_exits_with_2(cli, tmp_path, arguments, message):
    (tmp_path / "bad.odes").write_text("x' = y")
    done = cli("run", *arguments)
    assert (done.returncode, done.stdout, message in done.stderr, "Traceback" in done.stderr) == (2, "", True, False)


def test_no_command_lists_the_commands(cli):
    done = cli()
    assert (done.returncode, "convert" in done.stderr) == (2, True)


def test_each_option_of_the_engine_has_a_flag(cli):
    flags = set(re.findall(r"--(\w+) [A-Z]", cli("run", "--help").stdout))
    assert flags - {"set", "out", "into"} == {option["name"] for option in process.ask("options")} - {
        "values",
        "inputs",
    }


def test_each_form_of_flag_reaches_the_engine(cli):
    flags = ["--time", "1", "3", "--at", "2", "3", "--dt-max", "0.5", "--min_gain", "0.5", "--sweep", "k = [1]"]
    saved = pd.read_csv(io.StringIO(cli("run", "decay.odes", "--trajectories", *flags).stdout))
    np.testing.assert_allclose(saved[["t", "x"]], [[2, np.exp(-1)], [3, np.exp(-2)]], rtol=1e-5)


def test_help_and_version_need_no_engine(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(process, "ENGINE", tmp_path)
    monkeypatch.setattr(process, "_engines", {})
    for flag, printed in (("--help", "doctor"), ("--version", odesweep.__version__)):
        with pytest.raises(SystemExit, match="0"):
            main([flag])
        assert printed in capsys.readouterr().out
    assert main(["run", "a.odes"]) == 1
    assert "has not been built" in capsys.readouterr().err


@pytest.fixture(scope="module")
def devices():
    """The device that a solve reports for each back end, or None if there is no WebGPU."""
    model = odesweep.Model("x' = 1; x(0) = 0")
    try:
        gpu = model.solve(backend="webgpu").info["device"]
    except odesweep.ModelError:
        if os.environ.get("CI"):
            raise
        gpu = None
    return {name: model.solve(backend=name).info["device"] for name in ("wasm", "native")} | {"webgpu": gpu}


def test_doctor_names_the_devices_that_solves_use(cli, devices):
    lines = dict(line.split(maxsplit=1) for line in cli("doctor").stdout.splitlines())
    assert lines["WebAssembly"] == devices["wasm"]
    assert lines["Native"].startswith(devices["native"])
    assert lines["WebGPU"].startswith(devices["webgpu"] or "missing: ")
    assert not devices["webgpu"] or float(lines["Round"].split()[1]) > 0
    assert lines["JupyterLab"] == "extension installed"


def test_bench_times_each_sweep_on_each_device_and_gives_its_error(cli, devices):
    started = time.monotonic()
    lines = [line for line in cli("bench").stdout.splitlines() if line.startswith("|")]
    elapsed = time.monotonic() - started
    table = pd.read_csv(io.StringIO(re.sub(r" *\| *", "|", "\n".join(lines))), sep="|", skiprows=[1], thousands=",")
    targets = ["native f64", "native f32", "wasm f64", "wasm f32"] + ["webgpu f32"] * bool(devices["webgpu"])
    assert table[["Sweep", "Back end", "Device"]].to_numpy().tolist() == [
        [sweep, target, devices[target.split()[0]]]
        for sweep in ("Lorenz, rk4", "Van der Pol, dopri5")
        for target in targets
    ]
    # Each sweep is timed twice, after being grown until it took a quarter of a second.
    seconds = table["Runs"] / table["Runs a second"]
    assert seconds.min() > 0.005 and 2 * seconds.sum() < elapsed
    lorenz = table[table["Sweep"] == "Lorenz, rk4"].set_index("Back end")["Error"]
    in_double = ["native f64", "wasm f64"]
    assert (
        0 < lorenz[in_double].min() <= lorenz[in_double].max() < 1e-6 < lorenz.drop(in_double).min()
        and lorenz.max() < 1e-3
    )
