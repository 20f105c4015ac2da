"""XML, read without entities or the network. The libraries only ever see text that has passed here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat

from .._inputs.text import decode, read_bytes
from .place import Place

MAX_BYTES = 32 << 20
MAX_DEPTH = 200
#: What these hold in an SBML file is never read, and is often the larger part of it.
SBML_REMARKS = ("annotation", "notes", "message")


@dataclass(slots=True)
class Element:
    namespace: str
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    # The text before each child, and after the last.
    texts: list[str] = field(default_factory=lambda: [""])

    def descendants(self, skip: tuple[str, ...] = ()) -> Iterator["Element"]:
        for child in self.children:
            if child.tag not in skip:
                yield child
                yield from child.descendants(skip)

    def named(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]


@dataclass
class XmlFile:
    path: Path
    text: str
    root: Element

    @property
    def is_cellml(self) -> bool:
        return self.root.tag == "model" and "cellml.org/cellml/" in self.root.namespace

    def place(self, line: int | None = None, part: str = "") -> Place:
        return Place(self.path.name, line, part)


def read_xml(path: Path) -> XmlFile:
    # The declaration goes, since the text is decoded already. Its line ends stay.
    text = decode(read_bytes(path, MAX_BYTES), path.name)
    text = re.sub(r"\A\s*<\?xml\s[^>]*\?>", lambda found: "\n" * found[0].count("\n"), text)
    return XmlFile(path, f'<?xml version="1.0" encoding="UTF-8"?>{text}', parse_xml(text, path.name))


def parse_xml(text: str, name: str) -> Element:
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    open_elements = [Element("", "", {}, 0)]

    skipped = 0

    def too_deep() -> Exception:
        return Place(name, parser.CurrentLineNumber).error(f"elements nest more than {MAX_DEPTH} deep.")

    def start(qualified: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MAX_DEPTH:
            raise too_deep()
        namespace, _, tag = qualified.rpartition(" ")
        element = Element(namespace, tag, attributes, parser.CurrentLineNumber, [], [""])
        parent = open_elements[-1]
        parent.children.append(element)
        parent.texts.append("")
        open_elements.append(element)
        if tag in SBML_REMARKS and open_elements[1].tag == "sbml":
            listen(start_skipped, end_skipped, None)

    def end(_: str) -> None:
        open_elements.pop()

    def characters(data: str) -> None:
        open_elements[-1].texts[-1] += data

    def start_skipped(_: str, __: dict[str, str]) -> None:
        nonlocal skipped
        if len(open_elements) + skipped > MAX_DEPTH:
            raise too_deep()
        skipped += 1

    def end_skipped(_: str) -> None:
        nonlocal skipped
        if skipped:
            skipped -= 1
        else:
            open_elements.pop()
            listen(start, end, characters)

    def listen(*handlers: Any) -> None:
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = handlers

    def doctype(*_: object) -> None:
        raise Place(name, parser.CurrentLineNumber).error("a DOCTYPE can declare entities, and is not read. Remove it.")

    listen(start, end, characters)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise Place(name, error.lineno).error(
            f"this is not well-formed XML: {expat.ErrorString(error.code)}."
        ) from None
    return open_elements[0].children[0]
