"""Writes docs/api.md from the docstrings: python scripts/api_reference.py"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "api.md"
OPENING = """<!-- Written by scripts/api_reference.py. Edit the docstrings, and run it. -->

# Python API

Every public name of the package. [Python and the command line](python.md) shows them in use."""
KEYWORDS = """## Keywords

A keyword replaces its `@` line or [solver option](solvers.md#options). None is the same as leaving it out."""
#: Public, though not in `__all__`.
ALSO_PUBLIC = ("open", "_inputs.values.NamedValues")
#: The classes that users call. The others are made for them.
CONSTRUCTED = ("Model",)
SPECIAL_METHODS = ("__call__", "__getitem__", "__await__")


def load() -> Any:
    return griffe.load("odesweep", search_paths=[ROOT], docstring_parser="google", allow_inspection=False)


def public(package: Any) -> list[Any]:
    """`Model` first, the exceptions last, and the functions between."""
    found = [package[str(name)] for name in [*package.exports, *ALSO_PUBLIC]]
    found = [each.final_target if each.is_alias else each for each in found if not each.is_attribute]
    return sorted(found, key=lambda each: (each.name != "Model", _is_raised(each), each.is_function))


def _is_raised(cls: Any) -> bool:
    return cls.name.endswith(("Error", "Warning"))


def members(cls: Any) -> list[Any]:
    return [each for name, each in cls.members.items() if not name.startswith("_") or name in SPECIAL_METHODS]


def parameters(item: Any) -> list[Any]:
    if item.is_class and item.name not in CONSTRUCTED:
        return []
    return [parameter for parameter in item.parameters if parameter.name != "self"]


def _signature(item: Any) -> str:
    kinds, words = griffe.ParameterKind, []
    for parameter in parameters(item):
        if parameter.kind is kinds.keyword_only and "*" not in words:
            words.append("*")
        if parameter.kind is kinds.var_keyword:
            words.append(f"**{parameter.name}")
        else:
            words.append(parameter.name + ("" if parameter.default is None else f"={parameter.default}"))
    if positional := sum(parameter.kind is kinds.positional_only for parameter in parameters(item)):
        words.insert(positional, "/")
    return f"({', '.join(words)})"


def _entry(name: str, annotation: Any, text: str) -> str:
    """One line of a list."""
    text = " ".join(text.split())
    if str(annotation).startswith("Unpack["):
        return f"- `{name}`: {text} See [Keywords](#keywords)."
    return f"- `{name}` (`{annotation}`): {text}" if annotation else f"- `{name}`: {text}"


def _docstring(item: Any) -> Iterator[str]:
    for section in item.docstring.parsed:
        match section.kind.value:
            case "text":
                yield section.value
            case "parameters":
                yield "\n".join(_entry(each.name, each.annotation, each.description) for each in section.value)
            case "returns" | "yields" as kind:
                text = " ".join(" ".join(each.description for each in section.value).split())
                yield f"**{kind.capitalize()}** `{section.value[0].annotation}`: {text}"
            case "raises" | "warns" as kind:
                for each in section.value:
                    yield f"**{kind.capitalize()}** `{each.annotation}`: {' '.join(each.description.split())}"
            case kind:
                raise ValueError(f"{item.path} has a section of {kind}, which this script does not write.")


def _attributes(cls: Any) -> Iterator[str]:
    attributes = [each for each in members(cls) if each.is_attribute]
    if attributes:
        yield "\n".join(_entry(each.name, each.annotation, each.docstring.value) for each in attributes)


def _blocks(package: Any) -> Iterator[str]:
    yield OPENING
    for item in public(package):
        yield f"## `{item.name}`"
        if item.is_function or item.name in CONSTRUCTED:
            yield f"`odesweep.{item.name}{_signature(item)}`"
        yield from _docstring(item)
        if item.is_class:
            for attributes in _attributes(item):
                yield from ("**Attributes**", attributes)
            for method in (each for each in members(item) if each.is_function):
                yield from (f"### `{item.name}.{method.name}`", f"`{method.name}{_signature(method)}`")
                yield from _docstring(method)
    yield KEYWORDS
    for keywords in package["_keywords"].classes.values():
        if not keywords.is_alias:
            yield from (*_docstring(keywords), *_attributes(keywords))


def render() -> str:
    return "\n\n".join(_blocks(load())) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8")
