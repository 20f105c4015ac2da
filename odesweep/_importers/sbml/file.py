"""An SBML file as a libsbml document, and the units that it declares."""

import math
from typing import Any

from ..._errors import require
from ..markup import XmlFile
from ..units import Factor
from .core import core_text

_NAMESPACES = (
    {("1", version): "http://www.sbml.org/sbml/level1" for version in "12"}
    | {("2", "1"): "http://www.sbml.org/sbml/level2"}
    | {("2", version): f"http://www.sbml.org/sbml/level2/version{version}" for version in "2345"}
    | {("3", version): f"http://www.sbml.org/sbml/level3/version{version}/core" for version in "12"}
)
# libsbml reads on past these, and units never change a number.
_HARMLESS = (
    *(f"IncorrectOrderIn{part}" for part in ("Model", "Reaction", "KineticLaw", "Event", "Constraint")),
    *("InvalidUnitIdSyntax", "InvalidUnitKind", "CelsiusNoLongerValid", "OffsetNoLongerValid"),
    *("AllowedAttributesOnUnit", "EmptyListOfUnits"),
)


def read_document(file: XmlFile) -> Any:
    # libsbml ends the process over some of these mismatches.
    root = file.root
    level, version = (root.attributes.get(name, "").strip() for name in ("level", "version"))
    if root.namespace != _NAMESPACES.get((level, version)):
        raise file.place(root.line).error("this is not valid SBML. Its level, version and namespace do not agree.")
    if level == "1":
        raise file.place(root.line).refusal("SBML Level 1")
    libsbml = require("libsbml", "sbml")
    document = libsbml.readSBMLFromString(core_text(file))
    harmless = {getattr(libsbml, name) for name in _HARMLESS}
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and error.getErrorId() not in harmless:
            detail = error.getMessage().strip().splitlines()[-1].strip()
            raise file.place(error.getLine()).error(f"this is not valid SBML. {error.getShortMessage()}: {detail}")
    if document.getModel() is None:
        raise file.place(file.root.line).error("there is no model in this file.")
    return document


def unit_factors(model: Any, name: str) -> list[Factor]:
    definition = model.getUnitDefinition(name)
    if definition is None:
        return [Factor(name)]
    kind_name = require("libsbml", "sbml").UnitKind_toString
    return [
        Factor(
            kind_name(unit.getKind()),
            unit.getScale() + (math.log10(unit.getMultiplier()) if unit.getMultiplier() > 0 else math.nan),
            unit.getExponentAsDouble(),
        )
        for unit in definition.getListOfUnits()
    ]


def substance_units(model: Any, species: Any) -> str:
    return str(species.getSubstanceUnits() or (model.getSubstanceUnits() if model.getLevel() > 2 else "substance"))


def size_units(model: Any, compartment: Any) -> str:
    """Level 2's built-in names count only where the file defines them: many files rely on no units at all."""
    kind = {1: "length", 2: "area", 3: "volume"}.get(compartment.getSpatialDimensionsAsDouble(), "")
    default = getattr(model, f"get{kind.title()}Units")() if kind and model.getLevel() > 2 else kind
    return str(compartment.getUnits() or default)
