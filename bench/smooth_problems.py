"""Smooth sweeps of 2 to 30 states, each with the error at which solvers are compared on it."""

import itertools
from typing import Any

import numpy as np

from .problems import HODGKIN_HUXLEY, Sweep


def _sweep(text: str, sides: Any, start: Any, swept: tuple[str, float, float, int], end: float) -> Sweep:
    name, low, high, runs = swept
    text = f"{text}\n@time 0 to {end}; @sweep {name} = linspace({low}, {high}, {runs}); @save none"
    return Sweep(text, sides, np.tile(np.array(start, float), (runs, 1)), np.linspace(low, high, runs), end)


ROSSLER = _sweep(
    "x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - c); x(0) = 1; y(0) = 1; z(0) = 0.1; c = 2",
    lambda m: lambda s, c: (-s[1] - s[2], s[0] + 0.2 * s[1], 0.2 + s[2] * (s[0] - c)),
    (1, 1, 0.1),
    ("c", 2, 3.5, 65536),
    50,
)
PENDULUM = _sweep(
    "x' = v; v' = -sin(x) - b*v; x(0) = 2.5; v(0) = 0; b = 0.1",
    lambda m: lambda s, b: (s[1], -m.sin(s[0]) - b * s[1]),
    (2.5, 0),
    ("b", 0.02, 0.3, 131072),
    40,
)


def _kepler(m: Any) -> Any:
    def f(s: Any, mu: Any) -> Any:
        pull = -mu * (s[0] ** 2 + s[1] ** 2) ** -1.5
        return s[2], s[3], pull * s[0], pull * s[1]

    return f


KEPLER = _sweep(
    """r = sqrt(x^2 + y^2); x' = u; y' = v; u' = -mu*x/r^3; v' = -mu*y/r^3
    x(0) = 0.4; y(0) = 0; u(0) = 0; v(0) = 2; mu = 1""",
    _kepler,
    (0.4, 0, 0, 2),
    ("mu", 0.95, 1.05, 32768),
    20,
)


def _morris_lecar(m: Any) -> Any:
    def f(s: Any, current: Any) -> Any:
        v, w = s[0], s[1]
        calcium = 4.4 * 0.5 * (1 + m.tanh((v + 1.2) / 18)) * (v - 120)
        return (
            (current - calcium - 8 * w * (v + 84) - 2 * (v + 60)) / 20,
            0.04 * (0.5 * (1 + m.tanh((v - 2) / 30)) - w) * m.cosh((v - 2) / 60),
        )

    return f


MORRIS_LECAR = _sweep(
    """V' = (I - 4.4*0.5*(1 + tanh((V + 1.2)/18))*(V - 120) - 8*w*(V + 84) - 2*(V + 60))/20
    w' = 0.04*(0.5*(1 + tanh((V - 2)/30)) - w)*cosh((V - 2)/60)
    V(0) = -60; w(0) = 0.01; I = 100""",
    _morris_lecar,
    (-60, 0.01),
    ("I", 100, 200, 32768),
    400,
)
SQUID = _sweep(
    HODGKIN_HUXLEY.text.split("@time")[0], HODGKIN_HUXLEY.sides, HODGKIN_HUXLEY.starts[0], ("I", 10, 20, 8192), 50
)

_RING = 16


def _ring(m: Any) -> Any:
    def f(s: Any, k: Any) -> Any:
        pulls = [m.sin(s[(i + 1) % _RING] - s[i]) for i in range(_RING)]
        return tuple(1 + 0.05 * i + k * (pulls[i] - pulls[i - 1]) for i in range(_RING))

    return f


RING = _sweep(
    "\n".join(
        f"p{i} = sin(x{(i + 1) % _RING} - x{i}); x{i}' = 1 + 0.05*{i} + k*(p{i} - p{(i - 1) % _RING})"
        f"; x{i}(0) = 0.3*{i}"
        for i in range(_RING)
    )
    + "\nk = 1",
    _ring,
    0.3 * np.arange(_RING),
    ("k", 0.05, 0.5, 16384),
    30,
)

#: A star and four planets, each as x, y, z and their rates.
_BODIES = [[0.0] * 6] + [
    [r * np.cos(a), r * np.sin(a), 0.02 * r, -np.sin(a) / r**0.5, np.cos(a) / r**0.5, 0.01]
    for r, a in ((1, 0), (1.7, 2), (2.9, 4), (4.8, 1))
]
_PAIRS = list(itertools.combinations(range(len(_BODIES)), 2))


def _planets(m: Any) -> Any:
    def f(s: Any, mass: Any) -> Any:
        forces: list[list[Any]] = [[0.0] * 3 for _ in _BODIES]
        for i, j in _PAIRS:
            gaps = [s[6 * j + k] - s[6 * i + k] for k in range(3)]
            strength = (gaps[0] ** 2 + gaps[1] ** 2 + gaps[2] ** 2) ** -1.5
            for k in range(3):
                pull = gaps[k] * strength
                forces[i][k] += mass * pull
                forces[j][k] -= mass * pull if i else pull
        return tuple(rate for i, force in enumerate(forces) for rate in (*s[6 * i + 3 : 6 * i + 6], *force))

    return f


def _planets_text() -> str:
    lines = ["m = 0.001"]
    for i, j in _PAIRS:
        lines.append(f"s{i}{j} = ({' + '.join(f'({c}{j} - {c}{i})^2' for c in 'xyz')})^-1.5")
        lines += [f"f{c}{i}{j} = ({c}{j} - {c}{i})*s{i}{j}" for c in "xyz"]
    for i, body in enumerate(_BODIES):
        lines += [f"{c}{i}' = v{c}{i}; {c}{i}(0) = {body[k]}" for k, c in enumerate("xyz")]
        for k, c in enumerate("xyz"):
            pulls = [f"{'+' if a == i else '-'} {'m*' * (a == i or a > 0)}f{c}{a}{b}" for a, b in _PAIRS if i in (a, b)]
            lines.append(f"v{c}{i}' = 0 {' '.join(pulls)}; v{c}{i}(0) = {body[3 + k]}")
    return "\n".join(lines)


PLANETS = _sweep(_planets_text(), _planets, np.ravel(_BODIES), ("m", 1e-4, 1e-3, 4096), 30)

SMOOTH = {
    "Rössler oscillator, 3 states": (ROSSLER, 1e-8),
    "Damped pendulum, 2 states": (PENDULUM, 1e-5),
    "Eccentric orbit, 4 states": (KEPLER, 1e-9),
    "Morris-Lecar neuron, 2 states": (MORRIS_LECAR, 1e-6),
    "Hodgkin-Huxley neuron, 4 states": (SQUID, 1e-5),
    "Ring of phase oscillators, 16 states": (RING, 1e-6),
    "Five bodies, 30 states": (PLANETS, 1e-8),
}
