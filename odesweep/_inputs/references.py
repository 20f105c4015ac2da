from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._errors import ModelError
from .._transport.process import ask
from .._types import Json
from .sheets import read_table
from .values import to_data


def resolve_references(text: str, namespace: Mapping[str, Any], folder: Path) -> Json:
    """The values of a text's `$names` and the tables in its files. The engine reports faulty ones, with their place."""
    wanted = ask("references", text)
    return {
        "variables": {name: _variable(name, namespace[name]) for name in wanted["variables"] if name in namespace},
        "files": {name: _file(folder, name) for name in wanted["files"]},
    }


def _variable(name: str, value: Any) -> Any:
    try:
        return to_data(value)
    except ValueError as error:
        return {"fault": f"${name} {error}. Use a number, a 1-D array, a Series or a DataFrame."}


def _file(folder: Path, name: str) -> Json:
    try:
        return read_table(folder, name)
    except ModelError as error:
        return {"fault": str(error)}
