"""A result's three tables, as columns."""

import functools
import itertools
import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._types import TABLES, Json
from .blocks import MOST_STACKED_ROWS, frame_of

Columns = dict[str, NDArray[Any]]


class Tables(Protocol):
    """Where a result's rows are kept. A category's values are codes."""

    def columns(self, table: str, names: Sequence[str] | None = None, runs: NDArray[Any] | None = None) -> Columns:
        """Some or all columns, and the run of each row, for some runs (in order) or all."""
        ...


def dtype_of(column: Json) -> type[np.generic]:
    if column["type"] == "category":
        return np.int32 if column["role"] == "label" else np.int8
    if column.get("kind") == "int":
        return np.int64
    return np.float64 if column["type"] == "real" else np.int64 if column["role"] == "run" else np.int32


def _own_copies(described: list[Json], columns: list[NDArray[Any]]) -> Columns:
    """Flat columns of their own types. Short ones of reals are copied in one go, since there may be thousands."""
    is_short = 0 < columns[0].size <= MOST_STACKED_ROWS
    are_stacked = [
        is_short and values.ndim == 1 and column["type"] == "real" and "kind" not in column
        for column, values in zip(described, columns, strict=True)
    ]
    stacked = list(itertools.compress(columns, are_stacked))
    rows = iter(np.concatenate(stacked, dtype=float).reshape(len(stacked), -1) if stacked else ())
    return {
        column["name"]: next(rows) if is_stacked else values.astype(dtype_of(column), "C").ravel()
        for column, values, is_stacked in zip(described, columns, are_stacked, strict=True)
    }


class MemoryTables:
    """Columns of their final size, which the chunks are copied into as they arrive.

    A stretch of one value is written only when its table is read. Most of `stats` is such, and is seldom read. A chunk
    that holds every run waits likewise.
    """

    def __init__(self, layout: Json) -> None:
        self._run = layout["runName"]
        self._first = layout["part"]["first"]
        self._layout = layout
        self._filled = dict.fromkeys(TABLES, 0)
        self._arrays: dict[str, Columns] = {}
        self._defer()

    def _defer(self) -> None:
        self._deferred: dict[str, list[tuple[NDArray[Any], Any]]] = {name: [] for name in TABLES}
        self._whole: dict[str, list[NDArray[Any]]] = {}
        self._guard = threading.Lock()

    def add(self, chunk: Json, info: Json) -> None:
        with self._guard:
            for name in TABLES:
                start = self._filled[name]
                end = self._filled[name] = start + chunk[name][0].size
                if chunk["count"] == self._layout["part"]["count"]:
                    self._whole[name] = chunk[name]
                    continue
                for array, values in zip(self._room(name).values(), chunk[name], strict=True):
                    if values.size and not any(values.strides):
                        self._deferred[name].append((array[start:end], values.flat[0]))
                    else:
                        array[start:end].reshape(values.shape)[...] = values

    def _room(self, table: str) -> Columns:
        if table not in self._arrays:
            described = self._layout["tables"][table]
            self._arrays[table] = {
                column["name"]: np.empty(described["rows"], dtype_of(column)) for column in described["columns"]
            }
        return self._arrays[table]

    def _written(self, table: str) -> Columns:
        with self._guard:
            if table in self._whole:
                self._arrays[table] = _own_copies(self._layout["tables"][table]["columns"], self._whole[table])
                del self._whole[table]
                return dict(self._arrays[table])
            for stretch, value in self._deferred[table]:
                stretch[:] = value
            self._deferred[table].clear()
            # Rows that failed runs left unfilled hold whatever was in memory.
            filled = self._filled[table]
            return {name: array[:filled] for name, array in self._room(table).items()}

    def finish(self, outcome: Json) -> Json:
        return outcome

    def close(self) -> None:
        pass

    def columns(self, table: str, names: Sequence[str] | None = None, runs: NDArray[Any] | None = None) -> Columns:
        arrays = self._written(table)
        filled = len(next(iter(arrays.values())))
        owners = arrays.pop(self._run, None)
        wanted = arrays if names is None else {name: arrays[name] for name in names}
        if runs is None:
            return wanted if owners is None else {self._run: owners} | wanted
        runs = runs.astype(np.int64)
        if owners is None:
            owners = runs[(runs >= self._first) & (runs < self._first + filled)]
            rows = owners - self._first
        else:
            starts, ends = np.searchsorted(owners, runs), np.searchsorted(owners, runs, "right")
            rows = np.repeat(ends - np.cumsum(ends - starts), ends - starts) + np.arange((ends - starts).sum())
            owners = owners[rows]
        return {self._run: owners} | {name: array[rows] for name, array in wanted.items()}

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in self.__dict__.items() if name in ("_run", "_first", "_filled")}
        return kept | {"_arrays": {name: self._written(name) for name in TABLES}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._defer()


@functools.cache
def _dtype(*categories: str) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(list(categories))


def categories_of(column: Json) -> "pd.Index[Any]":
    """What a category's codes stand for. Labels cross the engine as text, and get their type back here."""
    readers: dict[str | None, Callable[[Any], Any]] = {
        "int": lambda texts: [int(text) for text in texts],
        "real": lambda texts: np.array(texts, float),
        "date": lambda texts: pd.to_datetime(texts, format="ISO8601"),
        "duration": pd.to_timedelta,
        None: lambda texts: pd.Index(texts, dtype=str),
    }
    categories: pd.Index[Any] = pd.Index(readers[column.get("kind")](column["categories"]))
    return categories


def decoded(column: Json, values: NDArray[Any]) -> Any:
    if column["type"] != "category":
        return values
    if column["role"] != "label":
        return pd.Categorical.from_codes(values, dtype=_dtype(*column["categories"]))
    labels = pd.Categorical.from_codes(values, categories_of(column))
    return np.asarray(labels) if column.get("kind") else labels


def as_frame(layout: Json, table: str, columns: Columns, is_flat: bool = False) -> pd.DataFrame:
    """The DataFrame, which shares the memory of long columns. Unless it `is_flat`, the run is its index."""
    is_flat = is_flat or table == "trajectories"
    run = layout["runName"]
    data = dict(columns)
    for column in layout["tables"][table]["columns"]:
        if column["type"] == "category" and column["name"] in data:
            data[column["name"]] = decoded(column, data[column["name"]])
    if not is_flat:
        data.pop(run, None)
    first = layout["part"]["first"]
    length = len(next(iter(columns.values())))
    if is_flat:
        return frame_of(data, pd.RangeIndex(length))
    index = pd.Index(columns[run], name=run) if run in columns else pd.RangeIndex(first, first + length, name=run)
    return frame_of(data, index)


def layout_of_chunk(layout: Json, chunk: Json) -> Json:
    tables = {name: layout["tables"][name] | {"rows": chunk[name][0].size} for name in TABLES}
    return layout | {"part": {"first": chunk["first"], "count": chunk["count"]}, "tables": tables}


def chunk_from(tables: Tables, layout: Json, part: Json) -> Json:
    """The chunk of the runs in `part`, read back."""
    runs = np.arange(part["first"], part["first"] + part["count"])
    read = {name: tables.columns(name, runs=runs) for name in TABLES}
    return part | {
        name: [read[name][column["name"]] for column in layout["tables"][name]["columns"]] for name in TABLES
    }
