"""A CellML model's units: their spelling, and the factors between them."""

import math
from typing import Any

from ..._errors import require
from ..place import Place
from ..units import PREFIXES, STANDARD, Factor, label

_DECADES_FROM_SI = {"gram": -3, "litre": -3, "liter": -3}
_MAX_FACTORS = 1000


def units_name(variable: Any) -> str:
    return str(variable.units().name()) if variable.units() else ""


class CellmlUnits:
    def __init__(self, model: Any, place: Place) -> None:
        self._model = model
        self._place = place
        self._factors: dict[str, list[Factor]] = {}

    def label(self, name: str) -> str:
        return label(self._expand(name))

    def conversion(self, source: Any, target: Any) -> float:
        """What a value of the variable `source` is multiplied by to give that of `target`."""
        names = [units_name(source), units_name(target)]
        if names[0] == names[1]:
            return 1.0
        factors = [self._expand(name) for name in names]
        is_defined = all(base in STANDARD or self._model.hasUnits(base) for each in factors for base, _, _ in each)
        a, b = (
            sum((decades + _DECADES_FROM_SI.get(base, 0)) * exponent for base, decades, exponent in each)
            for each in factors
        )
        compatible = require("libcellml", "cellml").Units.compatible
        if not (is_defined and abs(a - b) < 300 and compatible(source.units(), target.units())):
            ends = [f"{each.parent().name()}.{each.name()} in {units_name(each)}" for each in (source, target)]
            raise self._place.error(f"{ends[0]} is connected to {ends[1]}, and the units cannot be converted.")
        # The logarithms leave rounding errors in the last digits.
        return float(f"{10 ** (a - b):.14g}")

    def _expand(self, name: str) -> list[Factor]:
        if name not in self._factors:
            units = self._model.units(name) if self._model.hasUnits(name) else None
            parts = [self._part(units, index) for index in range(units.unitCount() if units else 0)]
            self._factors[name] = [factor for part in parts for factor in part] or [Factor(name)]
            if len(self._factors[name]) > _MAX_FACTORS:
                raise self._place.error(f"the units {name} have more than {_MAX_FACTORS} factors.")
        return self._factors[name]

    def _part(self, units: Any, index: int) -> list[Factor]:
        prefix, exponent = units.unitAttributePrefix(index), units.unitAttributeExponent(index)
        try:
            # The exponent applies to the prefix, but not to the multiplier.
            decades = float(PREFIXES.get(prefix, prefix or 0)) * exponent
            decades += math.log10(units.unitAttributeMultiplier(index))
        except ValueError:
            raise self._place.error(f"the units {units.name()} have a bad prefix or multiplier.") from None
        first, *rest = (
            factor._replace(exponent=factor.exponent * exponent)
            for factor in self._expand(units.unitAttributeReference(index))
        )
        if not first.exponent:
            return [Factor("dimensionless", decades), *rest]
        return [first._replace(decades=first.decades + decades / first.exponent), *rest]
