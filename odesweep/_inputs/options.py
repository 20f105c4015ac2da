"""Keywords as the engine takes them. Nothing that a value says of itself is dropped without a word."""

import re
from collections.abc import Iterable, KeysView, Mapping, ValuesView
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import ModelError, warn
from .._transport.process import ask
from .._types import Json
from .arrays import Numbers, Unusable, as_pandas, is_labelled_array, read_numbers
from .frames import pair_to_table, says_more_than_position, to_table
from .sheets import read_table

_TIMES = ("time", "settle", "window", "every", "at", "dt", "dt_min", "dt_max")
#: A float holds every whole number up to this.
_WHOLE_FLOATS = 2**53
_TABLE_FILE = re.compile(r'\s*"([^"]+)"\s*|([^="]+\.(?:csv|tsv|txt|dat|xls[xm]?(?::.+)?))', re.IGNORECASE)
#: A path, perhaps in quotes, and then perhaps which column holds each name. A path may have colons of its own.
_DATA_FILE = re.compile(r'\s*(?:"([^"]+)"|([^"$][^"]*?))\s*(?::([^:="]+=.*))?', re.DOTALL)


@dataclass(frozen=True)
class Stored:
    """A keyword's value from a record, which is in the engine's terms already."""

    value: Any


class OptionReader:
    def __init__(self, units: Mapping[str, str] | None) -> None:
        """`units` holds the model's, by name. None if the model has yet to be read."""
        self._units = units

    def options(self, keywords: Mapping[str, Any]) -> Json:
        return {keyword: self._option(keyword, value) for keyword, value in keywords.items() if value is not None}

    def named(self, keyword: str, values: Any) -> Any:
        """Numbers by name, from a mapping or a Series."""
        if not hasattr(values, "items"):
            return self._plain(keyword, values)
        if isinstance(values, pd.DataFrame):
            raise ModelError(f"{keyword}: This is a table. Give one row of it, or use sweep= for a run for each row.")
        found = {}
        for key, value in values.items():
            if str(key) in found:
                raise ModelError(f"{keyword}: {key} is given twice. Remove one.")
            found[str(key)] = self._plain(f"{keyword}: {key}", value, str(key))
        return found

    def times(self, place: str, value: Any) -> NDArray[np.float64]:
        """Of any number of dimensions, in the model's unit of time."""
        return self._numbers(place, float(value) if isinstance(value, str) else value, "t")

    def _option(self, keyword: str, value: Any) -> Any:
        if isinstance(value, Stored):
            return value.value
        if keyword == "method" and isinstance(value, Mapping):
            return {str(key): self._nested(f"method: {key}", item) for key, item in value.items()}
        if keyword == "sweep":
            return [self._sweep(part) for part in value] if isinstance(value, list | tuple) else self._sweep(value)
        if keyword == "data":
            is_list = isinstance(value, list | tuple) and not _is_with_headers(value)
            return [self._data(part) for part in (value if is_list else [value])]
        if keyword == "inputs" and hasattr(value, "items"):
            return self._inputs(value)
        is_by_name = isinstance(value, Mapping) or (isinstance(value, pd.Series) and value.index.dtype.kind == "O")
        if keyword == "values" or (keyword == "atol" and is_by_name):
            return self.named(keyword, value)
        if isinstance(value, bool | np.bool_) and keyword not in _TIMES:
            return bool(value)
        return self._plain(keyword, value, "t" if keyword in _TIMES else "@timeout" if keyword == "timeout" else None)

    def _sweep(self, part: Any) -> Any:
        if isinstance(part, str) and (file := _TABLE_FILE.fullmatch(part)):
            part = Path(file[1] or file[2])
        if isinstance(part, Path):
            return read_table(Path(), str(part))
        if isinstance(part, Mapping) and not is_labelled_array(part):
            return {str(key): self._axis(str(key), values) for key, values in part.items()}
        if isinstance(part, pd.Series) and part.name is None:
            raise ModelError('sweep: This Series has no name. Say what it sweeps, as in {"k": series}.')
        return self._table("sweep", part) or self._plain("sweep", part)

    def _axis(self, name: str, values: Any) -> Any:
        """The index of a Series goes along, as a label."""
        place = f"sweep: {name}"
        plain = self._plain(place, values, name)
        is_series = is_labelled_array(values) and values.ndim == 1
        index = values.to_series().index if is_series and values.indexes else getattr(values, "index", None)
        if isinstance(plain, np.ndarray) and isinstance(index, pd.Index) and says_more_than_position(index):
            return self._table(place, pd.DataFrame({name: plain}, index))
        return plain

    def _data(self, part: Any) -> Any:
        part, headers = part if _is_with_headers(part) else (part, {})
        headers = {str(name): str(header) for name, header in headers.items()}
        if isinstance(part, str):
            if not (file := _DATA_FILE.fullmatch(part)):
                return part
            part, headers = Path(file[1] or file[2]), file[3] or headers
        if isinstance(part, Mapping) and not is_labelled_array(part):
            try:
                part = pd.DataFrame(part)
            except (ValueError, TypeError) as error:
                raise ModelError(f"data: This dict is no table: {error}.") from None
        table = read_table(Path(), str(part)) if isinstance(part, Path) else self._table("data", part)
        return {"table": table, "headers": headers}

    def _inputs(self, inputs: Any) -> Json:
        found = {}
        for name, value in inputs.items():
            place = f"inputs: {name}"
            if isinstance(value, Path):
                found[str(name)] = read_table(Path(), str(value))
            elif isinstance(value, list | tuple) and len(value) == 2 and all(np.iterable(part) for part in value):
                found[str(name)] = self._pair(place, str(name), *value)
            else:
                found[str(name)] = self._table(place, value) or self._plain(place, value)
        return found

    def _pair(self, place: str, name: str, times: Any, samples: Any) -> Any:
        if isinstance(times, pd.Series) and isinstance(samples, pd.Series) and not times.index.equals(samples.index):
            is_shuffled = len(times) == len(samples) and times.index.isin(samples.index).all()
            if is_shuffled:
                warn([f"{place}: The two Series have their rows in different orders, and are paired by position."])
        values = self._numbers(place, samples, name)
        try:
            if read_numbers(times).kind in ("date", "duration"):
                return pair_to_table(place, times, values)
        except Unusable as error:
            raise ModelError(f"{place}: The row of times {error}.") from None
        return [self._row(place, self._numbers(place, times, "t")), self._row(place, values)]

    def _table(self, place: str, value: Any) -> Json | None:
        try:
            return to_table(place, value)
        except Unusable as error:
            raise ModelError(f"{place}: This {error}.") from None

    def _nested(self, place: str, value: Any) -> Any:
        if isinstance(value, list | tuple) or np.ndim(value):
            return [self._nested(place, item) for item in (value.to_numpy() if hasattr(value, "iloc") else value)]
        return value if isinstance(value, str) else float(self._numbers(place, value, None))

    def _plain(self, place: str, value: Any, name: str | None = None) -> Any:
        """A number or a row of numbers, in the unit of `name`. Text is left as it is."""
        if value is None or isinstance(value, str):
            return value
        if type(value) is float or (type(value) is int and abs(value) <= _WHOLE_FLOATS):
            return float(value)
        if type(value) in (list, tuple) and value and (type(value[0]) is str or place == "time"):
            return [item if type(item) is str else self._plain(place, item, name) for item in value]
        if isinstance(value, Mapping) and not is_labelled_array(value):
            return {str(key): self._plain(f"{place}: {key}", item, name) for key, item in value.items()}
        value = as_pandas(value)
        is_list = isinstance(value, list | tuple | KeysView | ValuesView) or (
            isinstance(value, np.ndarray | pd.Index | pd.Series) and value.ndim == 1 and value.dtype.kind in "OUT"
        )
        if is_list and (not len(value) or _has_text(value) or place == "time"):
            return [self._plain(place, item, name) for item in value]
        if isinstance(value, pd.DataFrame):
            raise ModelError(f"{place}: This is a table. Pick one column.")
        return self._row(place, self._numbers(place, value, name))

    @staticmethod
    def _row(place: str, values: NDArray[np.float64]) -> Any:
        if values.ndim > 1:
            raise ModelError(f"{place}: This has {values.ndim} dimensions. Give a number, or one row of numbers.")
        return values if values.ndim else float(values)

    def _numbers(self, place: str, value: Any, name: str | None) -> NDArray[np.float64]:
        try:
            numbers = read_numbers(value)
            numbers.warn_if_rounded(place)
            return self._in_unit(place, numbers, name)
        except Unusable as error:
            raise ModelError(f"{place}: This {error}.") from None

    def _in_unit(self, place: str, numbers: Numbers, name: str | None) -> NDArray[np.float64]:
        units = {"@timeout": "s", **(self._units or {})}
        own = units.get(name or "") or units.get((name or "").removesuffix("(0)"))
        subject = "time" if name == "t" else (name or place).lstrip("@")
        if numbers.kind == "boolean" and name == "t":
            raise Unusable("holds True or False, where times are needed. If it is a mask, index the times with it")
        if numbers.kind == "date":
            raise Unusable("is a date, and the model has no calendar. Subtract the date of time 0")
        if numbers.kind == "duration":
            if name is None or self._units is None:
                raise Unusable('is a duration. Give a number, as from dividing by pd.Timedelta("1h")')
            if not (microseconds := own and ask("unitRatio", own, "us")):
                example = "@time 0 to 48 {h}" if name == "t" else f"{name} = 1 {{h}}"
                why = f"{subject} is in {own}" if own else f"{subject} has no unit"
                raise Unusable(f"is a duration, but {why}. Write a unit of time, as in {example}, or give a number")
            return np.asarray(numbers.values / microseconds)
        if numbers.unit not in ("", "dimensionless", own):
            ratio = own and ask("unitRatio", numbers.unit.replace("**", "^"), own)
            if ratio and ratio != 1 and numbers.is_unit_certain:
                raise Unusable(f"is in {numbers.unit}, but {subject} is in {own}. Convert it")
            if ratio != 1 and (own or numbers.is_unit_certain):
                why = f"{subject} is in {own}" if own else f"no unit is known for {subject}"
                warn([f"{place}: This is in {numbers.unit}, but {why}. Its bare number is used: check its scale."])
        return numbers.values


def _is_with_headers(value: Any) -> bool:
    """Whether it is a table, and the header for each of some names."""
    is_pair = isinstance(value, list | tuple) and len(value) == 2 and isinstance(value[1], Mapping)
    return is_pair and all(isinstance(header, str) for header in value[1].values())


def _has_text(items: Iterable[Any]) -> bool:
    return any(issubclass(kind, str) for kind in set(map(type, items)))
