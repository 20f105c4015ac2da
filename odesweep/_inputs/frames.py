"""DataFrames, Series and their like as the engine's tables."""

import re
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from .._types import Json
from .arrays import Unusable, as_pandas, is_labelled_array, read_numbers
from .tables import MAX_DATE_LABELS, TableBuilder, times_in

_NUMBER = re.compile(r"\s*[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*")


def to_table(place: str, value: Any) -> Json | None:
    """None for what is neither a table nor a column with an index."""
    value = as_pandas(value)
    if is_labelled_array(value):
        return _from_xarray(place, value)
    if isinstance(value, pd.Series):
        value = value.to_frame(_header_of(value.name))
    if not isinstance(value, pd.DataFrame):
        return None
    table = TableBuilder()
    for name, column in value.items():
        if str(name) in table:
            raise Unusable(f"has two columns named {name}. Rename one")
        _add(table, place, str(name), column)
    return table.build() | _index(place, value.index)


def pair_to_table(place: str, times: Any, samples: Any) -> Json:
    table = TableBuilder()
    for header, part in (("t", times), ("value", samples)):
        numbers = read_numbers(part)
        if numbers.values.ndim != 1:
            raise Unusable("needs one row of times and one of samples")
        numbers.warn_if_rounded(place)
        table.numbers(header, numbers)
    return table.build()


def says_more_than_position(index: "pd.Index[Any]") -> bool:
    return any(name is not None for name in index.names) or index.dtype.kind not in "iu"


def _header_of(name: Any) -> str:
    return "value" if name is None or str(name).lower() in ("t", "time") else str(name)


def _from_xarray(place: str, value: Any) -> Json | None:
    is_dataset = hasattr(type(value), "data_vars")
    if len(value.dims) > 1:
        raise Unusable(f"has {len(value.dims)} dimensions. Select along all but one, or use to_dataframe()")
    if not value.dims or not (is_dataset or value.indexes):
        return None
    table = TableBuilder()
    for name, array in value.data_vars.items() if is_dataset else [(_header_of(value.name), value)]:
        if array.dtype.kind in "biuf" and array.ndim:
            table.numbers(str(name), read_numbers(array))
        elif array.ndim:
            _add(table, place, str(name), array.to_series())
    (dimension,) = value.dims
    if dimension not in value.indexes:
        return table.build()
    index = _index(place, value.indexes[dimension])
    if unit := value[dimension].attrs.get("units"):
        index["levels"]["units"] = {str(dimension): str(unit)}
    return table.build() | index


def _cells(column: "pd.Series[Any]") -> list[Any]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [None if is_missing else cell for cell, is_missing in pairs]


def _add(table: TableBuilder, place: str, header: str, column: "pd.Series[Any]", is_index: bool = False) -> None:
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    try:
        numbers = read_numbers(column)
    except Unusable as error:
        _add_text(table, header, _cells(column), str(error), is_meant=is_index or is_category)
        return
    if not is_index:
        numbers.warn_if_rounded(f"{place}, column {header}")
    table.numbers(header, numbers)
    if numbers.kind in ("duration", "date"):
        if len(column) <= MAX_DATE_LABELS:
            is_typed = column.dtype.kind in "mM" and not numbers.is_zoned
            table.label(header, _cells(column), numbers.kind if is_typed else None)
    elif is_category or np.isnan(numbers.values).all() or (is_index and (numbers.rounded or numbers.kind == "boolean")):
        cells = _cells(column)
        is_whole = all(isinstance(cell, int | np.integer) for cell in cells)
        is_too_large = is_whole and any(abs(int(cell)) >= 2**63 for cell in cells)
        table.label(header, cells, None if numbers.kind == "boolean" or is_too_large else "int" if is_whole else "real")


def _add_text(table: TableBuilder, header: str, cells: list[Any], why: str, is_meant: bool) -> None:
    """Text is a label, unless it is only a stray among numbers."""
    present = [(i, cell) for i, cell in enumerate(cells) if cell is not None]
    words = [(i, cell) for i, cell in present if isinstance(cell, str) and not _NUMBER.fullmatch(cell)]
    is_text = all(isinstance(cell, str) for _, cell in present)
    if is_text and (times := times_in(cells)) is not None:
        table.numbers(header, read_numbers(times))
    elif words:
        position, word = words[0]
        table.fault(header, f'holds "{word[:40]}" at position {position}, where numbers are needed. Correct it.')
    else:
        table.fault(header, f"{why}.")
    figures = sum(isinstance(cell, str | Number) for _, cell in present) - len(words)
    if is_meant or 2 * figures < len(present) or (is_text and not words):
        table.label(header, cells)


def _index(place: str, index: "pd.Index[Any]") -> Json:
    """Unnamed whole numbers may be times, or just what a filter has left of the row numbers."""
    found: Json = {}
    if index.name is None and index.dtype.kind in "iuf":
        if index.dtype.kind == "f" or not index.equals(pd.RangeIndex(len(index))):
            numbers = read_numbers(index)
            numbers.warn_if_rounded(f"{place}, index")
            found = {"index": numbers.values, "indexKind": "values" if index.dtype.kind == "f" else "rows"}
        return found
    levels = TableBuilder()
    for k, name in enumerate(index.names):
        level = index.get_level_values(k)
        header = str(name) if name is not None else f"level_{k}" if index.nlevels > 1 else ""
        if header in levels:
            raise Unusable(f"has two levels named {header}. Rename one")
        if says_more_than_position(level):
            _add(levels, place, header, pd.Series(level), is_index=True)
    return {"levels": levels.build()} if len(index) else {}
