"""A CellML file and its local imports, as one libcellml model."""

from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..._errors import require
from ..markup import Element, XmlFile, read_xml

MAX_FILES = 200
_HREF = "http://www.w3.org/1999/xlink href"


def read_model(file: XmlFile) -> Any:
    libcellml = require("libcellml", "cellml")
    importer = libcellml.Importer(False)
    models: dict[Path, Any] = {}

    def load(source: XmlFile, importers: tuple[Path, ...]) -> Any:
        _screen(source)
        parser = libcellml.Parser(False)
        model = parser.parseModel(source.text)
        if parser.errorCount():
            raise source.place().error(parser.error(0).description())
        importers += (source.path.resolve(),)
        imported = {}
        for element in source.root.named("import"):
            address, place = element.attributes.get(_HREF, ""), source.place(element.line)
            if not address or ":" in address or unquote(address).startswith(("/", "\\")) or "%00" in address:
                raise place.error(f"the import {address!r} is not local. Copy the file, and give its relative path.")
            path = (source.path.parent / unquote(address)).resolve()
            if path in importers:
                raise place.error(f"the imports go round in a circle through {address}.")
            if not path.is_file():
                raise place.error(f"the imported file {address} is missing.")
            if len(models) >= MAX_FILES:
                raise place.error(f"more than {MAX_FILES} files are imported, which is the limit.")
            if path not in models:
                models[path] = load(read_xml(path), importers)
                importer.addModel(models[path], str(path))
            imported[address] = models[path]
            for wanted in element.named("component") + element.named("units"):
                name = wanted.attributes.get(f"{wanted.tag}_ref", "")
                has = models[path].containsComponent if wanted.tag == "component" else models[path].hasUnits
                if not has(name):
                    raise source.place(wanted.line).error(f"{address} has no {wanted.tag} {name}.")
        # Linked by hand, so that libcellml opens no file itself.
        for entity in [*components_of(model), *map(model.units, range(model.unitsCount()))]:
            if entity.isImport():
                entity.importSource().setModel(imported[entity.importSource().url()])
        if not imported:
            return model
        # File by file: flattened all at once, a component that is imported twice over loses its connections.
        flat = importer.flattenModel(model)
        if flat is None or importer.errorCount():
            raise source.place().error(importer.error(0).description() if importer.errorCount() else "bad import.")
        return flat

    return load(file, ())


def components_of(parent: Any) -> list[Any]:
    children = map(parent.component, range(parent.componentCount()))
    return [each for child in children for each in (child, *components_of(child))]


def _screen(file: XmlFile) -> None:
    """Refuses what libcellml would leave out without a word, or could not survive."""
    if not file.is_cellml:
        raise file.place(file.root.line).error("this is not a CellML model.")
    units: dict[str, list[dict[str, str]]] = {}
    components: set[str] = set()
    for element in file.root.descendants(skip=("math", "RDF", "documentation")):
        if element.namespace != file.root.namespace:
            continue
        place, name = file.place(element.line), element.attributes.get("name", "")
        if element.tag in ("reaction", "reset"):
            raise place.refusal(f"a {element.tag} element")
        if element.tag == "unit" and element.attributes.get("offset", "0").strip("+-0. "):
            raise place.refusal("a unit with an offset")
        if element.tag == "units":
            parts = [part.attributes for part in element.named("unit")]
            if units.setdefault(name, parts) != parts:
                raise place.refusal(f"a second, different definition of the units {name}")
        if element.tag == "component":
            if name in components:
                raise place.error(f"there are two components {name}.")
            components.add(name)
            _check_variables(element, file)
    try:
        TopologicalSorter({name: [part.get("units") for part in parts] for name, parts in units.items()}).prepare()
    except CycleError as error:
        raise file.place().error(f"the units {error.args[1][0]} are defined in terms of themselves.") from None


def _check_variables(component: Element, file: XmlFile) -> None:
    names: set[str] = set()
    for variable in component.named("variable"):
        name = variable.attributes.get("name", "")
        if name in names:
            raise file.place(variable.line).error(f"the variable {name} is declared twice.")
        names.add(name)
