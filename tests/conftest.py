import os
from pathlib import Path

import pytest
from hypothesis import settings

import odesweep

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

TARGETS = {
    "wasm-f64": {"backend": "wasm", "precision": "f64"},
    "wasm-f32": {"backend": "wasm", "precision": "f32"},
    "native": {"backend": "native", "precision": "f64"},
    "webgpu": {"backend": "webgpu", "precision": "f32"},
}


@pytest.fixture(params=TARGETS)
def target(request):
    """The options for each back end in turn."""
    options = TARGETS[request.param]
    if options["backend"] == "webgpu" and not os.environ.get("CI"):
        try:
            odesweep.Model("x' = 1; x(0) = 0").solve(**options)
        except odesweep.ModelError as error:
            pytest.skip(str(error))
    return options


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def decay():
    """x = x(0) exp(-k t), on a grid of 4 by 3."""
    return odesweep.Model("""
        x' = -k*x
        x(0) = 1 {mV}; k = 1 {1/ms}
        half = x/2
        @time 0 to 2 {ms}
        @sweep k = [0.5, 1, 1.5, 2]
        @sweep x(0) = [1, 2, 3]
        @measure final(x), mean(x)
        @save x every 0.5
    """)
