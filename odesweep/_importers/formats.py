"""Which importer reads a file."""

from pathlib import Path

from .._errors import ModelError
from .._inputs.text import read_text
from .cellml.convert import convert_cellml
from .markup import read_xml
from .sbml.convert import convert_sbml
from .xpp.convert import convert_xpp

SUFFIXES = (".ode", ".cellml", ".xml", ".sbml")


def import_model(path: Path) -> str:
    try:
        return _convert(path)
    except RecursionError:
        raise ModelError(f"{path.name} nests too deeply, or defines something in terms of itself.") from None


def _convert(path: Path) -> str:
    if path.suffix.lower() == ".ode":
        return convert_xpp(read_text(path), path.name)
    file = read_xml(path)
    if file.root.tag == "sbml":
        return convert_sbml(file)
    if file.is_cellml:
        return convert_cellml(file)
    raise ModelError(f"{path.name} is neither CellML nor SBML: its root is <{file.root.tag}>.", file.root.line)
