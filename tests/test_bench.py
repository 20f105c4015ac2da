"""The benchmark's own logic, on a sweep too small to time."""

import dataclasses
import importlib
import sys

import pytest


@pytest.fixture
def speed(root, monkeypatch):
    monkeypatch.syspath_prepend(root)
    module = importlib.import_module("bench.speed")
    sweep = module.LORENZ
    few = {"text": sweep.text.replace("131072", "2"), "starts": sweep.starts[:2], "parameters": [0.0, 21.0]}
    monkeypatch.setattr(module, "LORENZ", dataclasses.replace(sweep, **few))
    return module


def test_missing_peers_are_reported_and_the_rest_is_measured(speed, monkeypatch, tmp_path, capsys):
    for package in ("numba", "jax", "heyoka"):
        monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.setenv("PATH", str(tmp_path))
    speed.lorenz()
    rows = [[cell.strip() for cell in line.split("|")[2:-1]] for line in capsys.readouterr().out.splitlines()]
    assert rows[0][0] == "**odesweep native**" and float(rows[0][2]) < 1e-8
    assert [row[0] for row in rows[4:]] == [
        "numba: skipped, since numba is not installed",
        "JAX: skipped, since jax is not installed",
        "heyoka, Taylor: skipped, since heyoka is not installed",
        "C, 128-bit: skipped, since there is no cc that builds it",
        "C, 256-bit: skipped, since there is no cc that builds it",
        "C, 512-bit: skipped, since there is no cc that builds it",
    ]


def test_the_sbml_part_says_why_it_is_skipped(root, monkeypatch, capsys):
    monkeypatch.syspath_prepend(root)
    monkeypatch.delenv("ODESWEEP_BIOMODELS", raising=False)
    importlib.import_module("bench.single").biomodels()
    assert "skipped, since ODESWEEP_BIOMODELS" in capsys.readouterr().out
