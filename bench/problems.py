"""The non-stiff sweeps: as odesweep's text, and as Python for the peers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

import odesweep

Array = NDArray[np.float64]


@dataclass
class Sweep:
    text: str
    #: Given a module with `exp` and the like, the right side as a function of the states and the swept parameter.
    sides: Callable[[Any], Callable[[Any, Any], tuple[Any, ...]]]
    starts: Array
    parameters: Array
    end: float

    @property
    def sample(self) -> NDArray[np.int64]:
        """The runs on which errors are measured."""
        return np.linspace(0, len(self.parameters) - 1, 24).astype(np.int64)

    def with_scipy(self, runs: Any, **options: Any) -> Array:
        f = self.sides(np)
        return np.array(
            [
                solve_ivp(
                    lambda t, y, p: f(y, p), (0, self.end), self.starts[i], args=(self.parameters[i],), **options
                ).y[:, -1]
                for i in runs
            ]
        )

    def reference(self) -> Array:
        return self.with_scipy(self.sample, method="DOP853", rtol=1e-13, atol=1e-14)

    def ours(self, precision: str = "f64", **options: Any) -> Callable[[], Any]:
        model = odesweep.Model(self.text)
        return lambda: model.solve(**({"backend": "wasm", "precision": precision, "audit": 0} | options)).summary

    def finals(self, found: Any) -> Array:
        """The sampled runs' final states, from a summary or from an array."""
        values = found.filter(like="final(") if hasattr(found, "columns") else found
        return np.asarray(values)[self.sample]


def _lorenz(maths: Any) -> Any:
    def f(s: Any, rho: Any) -> Any:
        return 10 * (s[1] - s[0]), s[0] * (rho - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]

    return f


def _van_der_pol(maths: Any) -> Any:
    def f(s: Any, mu: Any) -> Any:
        return s[1], mu * (1 - s[0] * s[0]) * s[1] - s[0]

    return f


def _hodgkin_huxley(maths: Any) -> Any:
    exp = maths.exp

    def f(s: Any, current: Any) -> Any:
        v, m, h, n = s[0], s[1], s[2], s[3]
        return (
            current - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.387),
            0.1 * (v + 40) / (1 - exp(-(v + 40) / 10)) * (1 - m) - 4 * exp(-(v + 65) / 18) * m,
            0.07 * exp(-(v + 65) / 20) * (1 - h) - h / (1 + exp(-(v + 35) / 10)),
            0.01 * (v + 55) / (1 - exp(-(v + 55) / 10)) * (1 - n) - 0.125 * exp(-(v + 65) / 80) * n,
        )

    return f


LORENZ = Sweep(
    """x' = sigma*(y - x); y' = x*(rho - z) - y; z' = x*y - beta*z
    x(0) = 1; y(0) = 0; z(0) = 0; sigma = 10; beta = 8/3; rho = 28
    @time 0 to 1; @sweep rho = linspace(0, 21, 131072); @solver method = rk4, dt = 0.001; @save none""",
    _lorenz,
    np.tile([1.0, 0, 0], (131072, 1)),
    np.linspace(0, 21, 131072),
    1,
)
VAN_DER_POL = Sweep(
    """x' = v; v' = mu*(1 - x^2)*v - x; x(0) = 2; v(0) = 0; mu = 1
    @time 0 to 20; @sweep x(0) = linspace(1, 2, 512); @sweep mu = linspace(1, 3, 512)
    @solver method = dopri5, rtol = 1e-3, atol = 1e-6; @save none""",
    _van_der_pol,
    np.outer(np.repeat(np.linspace(1, 2, 512), 512), [1, 0]),
    np.tile(np.linspace(1, 3, 512), 512),
    20,
)
HODGKIN_HUXLEY = Sweep(
    """V' = I - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.387)
    m' = 0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m
    h' = 0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))
    n' = 0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n
    V(0) = -65; m(0) = 0.05; h(0) = 0.6; n(0) = 0.32; I = 0
    @time 0 to 20; @sweep I = linspace(0, 20, 4096); @solver method = rk4, dt = 0.01; @save none""",
    _hodgkin_huxley,
    np.tile([-65, 0.05, 0.6, 0.32], (4096, 1)),
    np.linspace(0, 20, 4096),
    20,
)
