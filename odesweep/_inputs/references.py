from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import ModelError, warn
from .._transport.frames import as_base64
from .._transport.process import ask
from .._types import Json
from .arrays import Unusable, as_pandas, read_numbers
from .frames import pair_to_table, to_table
from .sheets import read_table


def resolve_references(text: str, namespace: Mapping[str, Any], folder: Path) -> Json:
    """The values of a text's `$names` and the tables in its files. The engine reports faulty ones, with their place."""
    wanted = ask("references", text)
    return {
        "variables": {name: _variable(name, namespace[name]) for name in wanted["variables"] if name in namespace},
        "files": {name: _file(folder, name) for name in wanted["files"]},
    }


def encoded_files(names: list[str]) -> str:
    """The tables of some files in the working folder, for JupyterLab's explorer."""
    return as_base64({name: _file(Path(), name) for name in names})


def _variable(name: str, value: Any) -> Any:
    try:
        return _data(f"${name}", as_pandas(value))
    except Unusable as error:
        return {"fault": f"${name} {error}."}


def _data(place: str, value: Any) -> Any:
    """A number, an array or a table. Its use is not known here, so neither is the unit that it should have."""
    if value is None:
        raise Unusable("is None. Give it a number, a 1-D array, a Series or a DataFrame")
    if isinstance(value, tuple) and len(value) == 2 and all(np.iterable(part) for part in value):
        return pair_to_table(place, *value)
    table = to_table(place, value)
    if table and (table["columns"] or not isinstance(value, pd.Series)):
        return table
    numbers = read_numbers(value)
    if numbers.kind in ("duration", "date"):
        since = "Subtract the date of time 0, and divide" if numbers.kind == "date" else "Divide"
        raise Unusable(
            f'holds a {numbers.kind}, where a number is needed. {since} by a unit, such as pd.Timedelta("1h")'
        )
    if numbers.values.ndim > 1:
        raise Unusable(f"has {numbers.values.ndim} dimensions. Use a number, a 1-D array, a Series or a DataFrame")
    numbers.warn_if_rounded(place)
    if numbers.unit not in ("", "dimensionless") and numbers.is_unit_certain:
        warn([f"{place} is in {numbers.unit}, and is not converted. Give its bare number, in the model's unit."])
    return numbers.values if numbers.values.ndim else float(numbers.values)


def _file(folder: Path, name: str) -> Json:
    try:
        return read_table(folder, name)
    except ModelError as error:
        return {"fault": str(error)}
