"""An SBML file without what has no bearing on its mathematics, so that faults there cannot stop a simulation."""

import functools
import itertools
import re
from xml.sax.saxutils import escape, quoteattr

from ..markup import SBML_REMARKS, Element, XmlFile

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version")
_DIAGRAMS = re.compile(r"http://projects\.eml\.org/bcb/sbml/")
_PLAIN_VALUE = re.compile(r"[\w .:/+-]*")
_DECORATIVE_PACKAGES = ("layout", "render", "groups")
_LABELS = ("metaid", "sboTerm")
# What tools put on kinetic models too.
_PACKAGE_LABELS = {("fbc", "charge"), ("fbc", "chemicalFormula"), ("fbc", "strict")}
# Level 3 demands these, though the equations are the same without them.
_LEVEL_3_DEFAULTS = {
    "reaction": {"reversible": "true"},
    "speciesReference": {"constant": "false"},
    "species": {"constant": "false"},
    "parameter": {"constant": "false"},
    "compartment": {"constant": "false"},
}


def core_text(file: XmlFile) -> str:
    """Every element stays on its line, for messages."""
    root, pieces, line = file.root, ['<?xml version="1.0" encoding="UTF-8"?>'], 1
    level, version = (root.attributes[name].strip() for name in ("level", "version"))
    defaults = dict(_LEVEL_3_DEFAULTS) if level == "3" else {}
    if (level, version) == ("3", "1"):
        defaults["reaction"] = defaults["reaction"] | {"fast": "false"}

    def write(element: Element, outer_namespace: str) -> None:
        nonlocal line
        attributes = _core_attributes(file, element) if element.attributes else {}
        if element.tag in defaults:
            attributes = defaults[element.tag] | attributes
        if element.namespace != outer_namespace:
            attributes["xmlns"] = element.namespace
        listed = "".join([f" {name}={_quoted(value)}" for name, value in attributes.items()]) if attributes else ""
        pieces.append("\n" * (element.line - line) + f"<{element.tag}{listed}>")
        line = element.line
        for text, child in itertools.zip_longest(element.texts, element.children):
            if text and not text.isspace():
                pieces.append(escape(" ".join(text.split())))
            if child is not None and _is_core(file, child):
                write(child, element.namespace)
        pieces.append(f"</{element.tag}>")

    write(root, "")
    return "".join(pieces)


def _quoted(value: str) -> str:
    return f'"{value}"' if _PLAIN_VALUE.fullmatch(value) else quoteattr(value)


@functools.lru_cache(64)
def _package(namespace: str) -> str:
    found = _PACKAGE.match(namespace)
    return found[1] if found else "layout" if _DIAGRAMS.match(namespace) else ""


def _is_core(file: XmlFile, element: Element) -> bool:
    package = _package(element.namespace)
    if element.tag in SBML_REMARKS or package in _DECORATIVE_PACKAGES:
        return False
    if element.tag.startswith("listOf") and all(child.tag in SBML_REMARKS for child in element.children):
        return False
    if package:
        raise file.place(element.line).refusal(f"the SBML package {package}")
    return True


def _core_attributes(file: XmlFile, element: Element) -> dict[str, str]:
    kept: dict[str, str] = {}
    for qualified, value in element.attributes.items():
        if " " not in qualified:
            if qualified not in _LABELS:
                kept[qualified] = value
            continue
        namespace, _, name = qualified.rpartition(" ")
        package = _package(namespace)
        if namespace == file.root.namespace:
            kept |= {"xmlns:sbml": namespace, f"sbml:{name}": value}
        elif not (package in ("", *_DECORATIVE_PACKAGES) or element is file.root or (package, name) in _PACKAGE_LABELS):
            raise file.place(element.line).refusal(f"the SBML package {package}")
    return kept
