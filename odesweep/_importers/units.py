"""The units of CellML and SBML, spelled as people write them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .document import Document
from .expression import Expr, Symbol

PREFIXES = {
    "yotta": 24, "zetta": 21, "exa": 18, "peta": 15, "tera": 12, "giga": 9, "mega": 6, "kilo": 3, "hecto": 2,
    "deca": 1, "deka": 1, "deci": -1, "centi": -2, "milli": -3, "micro": -6, "nano": -9, "pico": -12, "femto": -15,
    "atto": -18, "zepto": -21, "yocto": -24,
}  # fmt: skip
_LETTERS = {9: "G", 6: "M", 3: "k", 0: "", -1: "d", -2: "c", -3: "m", -6: "u", -9: "n", -12: "p", -15: "f", -18: "a"}
_SYMBOLS = {
    "ampere": "A", "candela": "cd", "coulomb": "C", "farad": "F", "gram": "g", "henry": "H", "hertz": "Hz",
    "joule": "J", "kelvin": "K", "litre": "L", "liter": "L", "metre": "m", "meter": "m", "mole": "mol",
    "newton": "N", "ohm": "ohm", "pascal": "Pa", "second": "s", "siemens": "S", "tesla": "T", "volt": "V",
    "watt": "W", "weber": "Wb",
}  # fmt: skip
_PURE = ("dimensionless", "radian", "steradian")
_DURATIONS = {60: "min", 3600: "h", 86400: "day"}
_UNSPELLED = ("becquerel", "gray", "katal", "lumen", "lux", "sievert")
STANDARD = frozenset([*_SYMBOLS, *_PURE, *_UNSPELLED, "kilogram"])
_NUMERALS = {0.5: "half"} | dict(
    enumerate(["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"])
)


class Factor(NamedTuple):
    """(10^decades * base)^exponent"""

    base: str
    decades: float = 0
    exponent: float = 1


def _symbol(base: str, decades: float) -> str | None:
    if base == "kilogram":
        base, decades = "gram", decades + 3
    for seconds, name in _DURATIONS.items():
        if base == "second" and math.isclose(decades, math.log10(seconds)):
            return name
    letter = _LETTERS.get(round(decades)) if abs(decades - round(decades)) < 1e-9 else None
    if base in _SYMBOLS and letter is not None:
        return letter + _SYMBOLS[base]
    return base if base == "item" and letter == "" else None


def label(factors: Iterable[Factor]) -> str:
    """Empty where there is no exact spelling: the engine would take a made-up word for a dimension."""
    powers: dict[str, float] = {}
    for base, decades, exponent in factors:
        if base in _PURE and not decades:
            continue
        symbol = _symbol(base, decades) if math.isfinite(decades + exponent) else None
        if symbol is None:
            return ""
        powers[symbol] = powers.get(symbol, 0) + exponent
    above, below = (
        [name if power == sign else f"{name}^{abs(power):.15g}" for name, power in powers.items() if power * sign > 0]
        for sign in (1, -1)
    )
    return "/".join(["*".join(above) or "1", *below])


def write_time(document: Document, start: float, unit: str) -> None:
    """Neither format says how long to run. Ten milliseconds would show too little of a cell's model."""
    document.time(start, start + (1000 if unit == "ms" else 10), unit)


class Numerals:
    """Names for small numbers that have a unit. The engine's check takes a bare 1 or 2 in a product as pure."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._named: dict[tuple[float, str], tuple[Symbol, str]] = {}

    def factor(self, value: float, unit_name: str, unit: str) -> Expr:
        if abs(value) not in _NUMERALS or unit == "1":
            return value
        if (value, unit_name) not in self._named:
            wish = f"{'minus_' * (value < 0)}{_NUMERALS[abs(value)]}_{unit_name}"
            self._named[value, unit_name] = self._document.symbol(wish), unit
        return self._named[value, unit_name][0]

    def write(self) -> None:
        if self._named:
            self._document.heading("Numbers with units")
        for (value, _), (symbol, unit) in self._named.items():
            self._document.constant(symbol, value, unit)
