"""A table in the making, in the form of the engine's `Table`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._types import Json
from .arrays import Numbers

#: Dates in a longer table are a signal's times. To spell each out as a label would cost more than the solve.
MAX_DATE_LABELS = 100_000
_BEGINS_LIKE_A_NUMBER = re.compile(r"\s*[<>~]?\s*[+\-−]?[.,]?\d")
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?\s?(?P<zone>Z|[+-]\d\d(:?\d\d)?)?)?")
_DURATION = re.compile(r"\d+:[0-5]\d:[0-5]\d(\.\d+)?")


class TableBuilder:
    """A column may be several things at once, such as numbers and a label. Its use decides."""

    def __init__(self) -> None:
        self._table: Json = {"columns": {}, "faults": {}}
        self._order: list[str] = []

    def __contains__(self, header: str) -> bool:
        return header in self._order

    def numbers(self, header: str, numbers: Numbers) -> None:
        if numbers.unit:
            self.unit(header, numbers.unit)
        if numbers.kind in ("number", "boolean"):
            self._put("columns", header, numbers.values)
            return
        clock: Json = {"microseconds": numbers.values}
        if numbers.kind == "date":
            clock |= {"origin": numbers.origin, "isZoned": numbers.is_zoned}
        self._put("clocks", header, clock)
        self.fault(header, f"holds {numbers.kind}s, where numbers are needed. Convert it.")

    def fault(self, header: str, why: str) -> None:
        self._put("faults", header, why)

    def unit(self, header: str, unit: str) -> None:
        self._put("units", header, unit.replace("**", "^"))

    def label(self, header: str, cells: Sequence[Any] | NDArray[Any], kind: str | None = None) -> None:
        """None stands for a missing cell. `kind` says what the texts are read back as."""
        codes, distinct = pd.factorize(np.array([None if cell is None else str(cell) for cell in cells], object))
        texts = [str(text) for text in distinct]
        label: Json = {"texts": texts, "codes": codes.astype(float)}
        if kind and (kind != "int" or codes.min(initial=0) == 0):
            label["kind"] = kind
        is_clock = header in self._table.get("clocks", {})
        if not is_clock and 2 * sum(bool(_BEGINS_LIKE_A_NUMBER.match(text)) for text in texts) > len(texts):
            label["looksNumeric"] = True
        self._put("labels", header, label)

    def build(self) -> Json:
        return self._table | ({"order": self._order} if self._table["faults"] else {})

    def _put(self, part: str, header: str, value: Any) -> None:
        self._table.setdefault(part, {})[header] = value
        if header not in self._order:
            self._order.append(header)


def times_in(texts: Sequence[str | None]) -> "pd.Index[Any] | None":
    """Dates or durations, if all are in a form that can be read in only one way: ISO 8601, or hours:minutes:seconds."""
    present = [text for text in texts if text is not None]
    cells = np.array(texts, object)
    try:
        if present and all(map(_DURATION.fullmatch, present)):
            return pd.to_timedelta(cells)
        if not present or not all(map(_ISO_DATE.fullmatch, present)):
            return None
        zones = {bool(found["zone"]) for found in map(_ISO_DATE.fullmatch, present) if found}
        dates = pd.to_datetime(cells, format="ISO8601", utc=True in zones)
        return dates if len(zones) == 1 else None
    except ValueError:
        return None
