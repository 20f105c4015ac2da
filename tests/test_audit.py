import json

import numpy as np
import pytest

from odesweep import Model, OdeWarning

SINGLE = {"backend": "wasm", "precision": "f32"}


def test_lost_precision_is_reported():
    model = Model(
        "x' = (big + y) - big; y' = -y; x(0) = 0; y(0) = 1; big = 1e7\n@time 0 to 3\n@solver method = rk4, dt = 0.01"
    )
    with pytest.warns(OdeWarning, match="f64"):
        audit = model.solve(**SINGLE).audit
    assert dict(audit["verdict"]) == {"final(x)": "precision", "final(y)": "ok"}


def test_chaos_is_told_from_lost_precision():
    model = Model("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1\n@time 0 to 60")
    with pytest.warns(OdeWarning, match="sensitive"):
        assert model.solve(measure="final(x)", **SINGLE).audit["verdict"].item() == "sensitive"


def test_there_is_none_in_f64_unless_asked_for(decay):
    assert decay.solve().audit is None
    assert len(decay.solve(audit=5).audit.attrs["runs"]) == 5


def test_it_is_silent_on_the_tour(root):
    cells = ("".join(cell["source"]) for cell in json.loads((root / "examples" / "tour.ipynb").read_text())["cells"])
    texts = [source.partition("\n")[2] for source in cells if source.startswith("%%ode") and "rho" not in source]
    assert len(texts) >= 2
    for text in texts:
        assert set(Model(text, variables={"currents": np.linspace(1, 4, 300)}).solve(**SINGLE).audit["verdict"]) == {
            "ok"
        }
