"""Numbers out of whatever holds them, with all that says what they mean."""

import datetime
import numbers
from collections.abc import Iterator, KeysView, Mapping, Sequence, Set, ValuesView
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import warn

_EXACT = 2**53
_MICROSECOND = np.timedelta64(1, "us")


class Unusable(ValueError):
    """Its message is the rest of a sentence about the value, and then the cure."""


@dataclass(frozen=True)
class Numbers:
    #: A copy, with NaN for what is missing. Durations are in microseconds, and dates in those since `origin`.
    values: NDArray[np.float64]
    kind: Literal["number", "boolean", "duration", "date"] = "number"
    unit: str = ""
    #: A quantity's unit follows its arithmetic. An attribute may be left over from before.
    is_unit_certain: bool = True
    #: The earliest date, in microseconds since 1970.
    origin: float = 0.0
    is_zoned: bool = False
    #: A whole number that a float does not hold.
    rounded: int | None = None

    def warn_if_rounded(self, place: str) -> None:
        if self.rounded is not None:
            held = f"{self.rounded} is beyond 2^53, and is rounded to {int(float(self.rounded))}"
            warn([f"{place}: {held}. Subtract an offset if its last digits matter, or else give it as a float."])


def is_labelled_array(value: Any) -> bool:
    """xarray is told by its attributes, so that it need not be imported."""
    return hasattr(type(value), "dims") and hasattr(type(value), "coords")


def as_pandas(value: Any) -> Any:
    """Polars', Arrow's and NumPy's tables and columns as pandas' own. Anything else stays as it is."""
    if hasattr(type(value), "collect_schema") and hasattr(type(value), "collect"):
        value = value.collect()
    if hasattr(type(value), "to_pandas") and not is_labelled_array(value):
        return value.to_pandas()
    return pd.DataFrame(value) if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1 else value


def read_numbers(value: Any) -> Numbers:
    """Of any number of dimensions."""
    value = as_pandas(value)
    if is_labelled_array(value) and hasattr(type(value), "data"):
        inner = read_numbers(value.data)
        is_bare = inner.kind == "number" and not inner.unit
        return replace(inner, unit=str(value.attrs.get("units", "")), is_unit_certain=False) if is_bare else inner
    if quantity := _as_quantity(value):
        return replace(read_numbers(quantity[0]), unit=quantity[1])
    if isinstance(value, np.ma.MaskedArray):
        return _unmasked(value)
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return _from_pandas(value)
    if isinstance(value, list | tuple | KeysView | ValuesView):
        return _from_items(list(value))
    if isinstance(value, Set):
        raise Unusable("is a set, which has no order. Use sorted(...)")
    if isinstance(value, Iterator):
        raise Unusable("is an iterator, which can be read only once. Use list(...)")
    if isinstance(value, str | bytes | bytearray):
        raise Unusable("is text. Give a number")
    if isinstance(value, np.ndarray | np.generic | Sequence) or hasattr(type(value), "__array__"):
        return _from_array(np.asarray(value))
    return _from_object(value)


def _as_quantity(value: Any) -> tuple[Any, str] | None:
    """The bare numbers and the unit of a quantity of Pint, Astropy or unyt."""
    if hasattr(type(value), "magnitude") and hasattr(value, "units"):
        return value.magnitude, str(value.units)
    if isinstance(value, np.ndarray) and type(value) is not np.ndarray:
        unit = getattr(value, "unit", getattr(value, "units", None))
        if unit is not None and not isinstance(value, np.ma.MaskedArray):
            return np.asarray(value), str(unit)
    return None


def _unmasked(array: "np.ma.MaskedArray[Any, Any]") -> Numbers:
    is_there = ~np.ma.getmaskarray(array)
    present = _from_array(np.asarray(array.data)[is_there])
    values = np.full(array.shape, np.nan)
    values[is_there] = present.values
    return replace(present, values=values)


def _from_pandas(column: Any) -> Numbers:
    if isinstance(column, pd.MultiIndex):
        raise Unusable("has several levels. Pick one")
    series: Any = pd.Series(column)
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind == "M" and series.dt.tz is not None:
        return replace(_from_pandas(series.dt.tz_convert("UTC").dt.tz_localize(None)), is_zoned=True)
    if isinstance(series.dtype, np.dtype):
        return _from_array(series.to_numpy())
    is_there = series.notna().to_numpy()
    present = _from_array(series[is_there].to_numpy())
    values = np.full(len(series), np.nan)
    values[is_there] = present.values
    return replace(present, values=values)


def _from_array(array: NDArray[Any]) -> Numbers:
    kind = array.dtype.kind
    if kind == "O":
        is_single = not array.ndim
        items = _from_object(array.item()) if is_single else _from_items(list(array.flat))
        return items if array.ndim < 2 else replace(items, values=items.values.reshape(*array.shape, -1).squeeze(-1))
    if kind == "m":
        if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic") and not np.isnat(array).all():
            raise Unusable(f"is a {array.dtype}, which has no fixed length. Give it in days or less")
        return Numbers(np.asarray(array / _MICROSECOND), "duration")
    if kind == "M":
        if np.isnat(array).all():
            return Numbers(np.full(array.shape, np.nan), "date")
        array = array.astype("M8[D]") if np.datetime_data(array.dtype)[0] in ("Y", "M") else array
        first = array[~np.isnat(array)].min()
        origin = float((first - np.datetime64(0, "s")) / _MICROSECOND)
        return Numbers(np.asarray((array - first) / _MICROSECOND), "date", origin=origin)
    if kind not in "biuf":
        what = "complex numbers" if kind == "c" else "text" if kind in "SUT" else f"values of type {array.dtype}"
        raise Unusable(f"holds {what}, where real numbers are needed. Convert it")
    large = array[(array > _EXACT) | (array < -_EXACT)].tolist() if kind in "iu" else []
    return Numbers(array.astype(np.float64), "boolean" if kind == "b" else "number", rounded=_first_rounded(large))


def _first_rounded(items: Sequence[Any]) -> int | None:
    whole = (int(item) for item in items if isinstance(item, int | np.integer))
    return next((item for item in whole if abs(item) > _EXACT and int(float(item)) != item), None)


def _from_object(value: Any) -> Numbers:
    if value is None or value is pd.NA or value is pd.NaT:
        return Numbers(np.array(np.nan))
    if isinstance(value, datetime.timedelta):
        return _from_array(np.asarray(pd.Timedelta(value).to_timedelta64()))
    if isinstance(value, datetime.date | pd.Period):
        moment = value.to_timestamp() if isinstance(value, pd.Period) else pd.Timestamp(value)
        return replace(_from_array(np.asarray(moment.to_datetime64())), is_zoned=moment.tz is not None)
    if isinstance(value, bool | complex):
        return _from_array(np.asarray(value))
    if isinstance(value, numbers.Real) or (hasattr(type(value), "__float__") and not isinstance(value, Mapping)):
        try:
            return Numbers(np.array(float(value)), rounded=_first_rounded([value]))
        except OverflowError:
            raise Unusable("is too large for a float. Use a larger unit") from None
        except (TypeError, ValueError):
            pass
    raise Unusable(f"is a {type(value).__name__}, where real numbers are needed. Convert it")


def _from_items(items: list[Any]) -> Numbers:
    """One by one, since NumPy would take the 1 of [1, timedelta64(2, "h")] for an hour, and look through a mask."""
    types = set(map(type, items))
    if items and all(issubclass(each, bool | np.bool_) for each in types):
        return _from_array(np.array(items))
    if len(types) == 1 and isinstance(items[0], datetime.date | datetime.timedelta):
        index = pd.Index(items)
        if index.dtype.kind in "mM":
            return _from_pandas(index)
    if np.timedelta64 not in types and all(issubclass(each, numbers.Real | np.bool_ | None) for each in types):
        try:
            values = np.array(items, float)
        except OverflowError:
            raise Unusable("holds a number that is too large for a float. Use a larger unit") from None
        return Numbers(values, rounded=_first_rounded([items[i] for i in np.flatnonzero(abs(values) >= _EXACT)]))
    if text := next((item for item in items if isinstance(item, str)), None):
        raise Unusable(f"holds the text {text[:40]!r}, where real numbers are needed. Convert it")
    parts = [read_numbers(item) for item in items]
    if len({part.values.shape for part in parts}) > 1:
        raise Unusable("has rows of different lengths. Give one row of numbers")
    present = [part for part in parts if not np.isnan(part.values).all()] or parts
    # A bare 0 is 0 in any unit.
    has_dates = any(part.kind == "date" for part in present)
    telling = [part for part in present if part.kind != "number" or part.unit or part.values.any() or has_dates]
    kinds = {("number" if part.kind == "boolean" else part.kind, part.unit, part.is_zoned) for part in telling}
    if len(kinds) > 1:
        raise Unusable("mixes plain numbers, units, durations, dates or time zones. Give all in one form")
    origin = min(part.origin for part in present)
    first = next((part for part in (*telling, *present) if part.kind != "boolean"), present[0])
    rounded = next((part.rounded for part in parts if part.rounded), None)
    values = np.array([part.values + (part.origin - origin) for part in parts])
    return replace(first, values=values, origin=origin, rounded=rounded)
