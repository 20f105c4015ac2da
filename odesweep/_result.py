from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _export
from ._display import mime_bundle
from ._solution import Solution
from ._stream import TABLES, Json
from ._tables import Tables, as_frame
from ._xarray import to_dataset

if TYPE_CHECKING:
    from ._model import Model


class Result:
    """What a solve found. Where a method takes `table`, that is "summary", "trajectories" or "stats"."""

    def __init__(self, model: "Model", request: Json, layout: Json, tables: Tables, outcome: Json) -> None:
        self.model = model
        self._request = request
        self._layout = layout
        self._tables = tables
        self._outcome = outcome

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each run, or for each run and window: swept values, measures and status."""
        return self._frame("summary")

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each run and saved time."""
        return self._frame("trajectories")

    @cached_property
    def stats(self) -> pd.DataFrame:
        """A row for each run: the time that it reached, and the work that it took."""
        return self._frame("stats")

    @property
    def info(self) -> dict[str, Any]:
        """What ran where, why, and for how long."""
        return dict(self._outcome["info"])

    @property
    def audit(self) -> pd.DataFrame | None:
        """Each measure's largest error on some runs solved again in f64. None if there was no audit."""
        audit = self._outcome.get("audit")
        if not audit:
            return None
        frame = pd.DataFrame(audit["rows"]).set_index("measure").astype({"error": float, "relative_error": float})
        frame.attrs["runs"] = audit["runs"]
        return frame

    @property
    def units(self) -> dict[str, str]:
        """By column, for those that have one."""
        columns = (column for name in TABLES for column in self._layout["tables"][name]["columns"])
        return {column["name"]: column["unit"] for column in columns if column.get("unit")}

    def solution(self, run: int = 0) -> Solution:
        """One run as a function of time."""
        return Solution(self, run)

    def to_xarray(self) -> Any:
        """A Dataset with a dimension for each axis of the sweep, and for windows and time."""
        return to_dataset(self)

    def to_polars(self, table: str = "summary") -> Any:
        return _export.to_polars(self, table)

    def to_arrow(self, table: str = "summary") -> Any:
        return _export.to_arrow(self, table)

    def to_parquet(self, path: str | Path, table: str = "summary") -> None:
        """The file carries the model, the options and the version, for `odesweep.reproduce`."""
        _export.to_parquet(self, Path(path), table)

    def to_csv(self, path: str | Path, table: str = "summary") -> None:
        """The model, the options and the version go beside it, in `<path>.json`, for `odesweep.reproduce`."""
        _export.to_csv(self, Path(path), table)

    def _frame(self, table: str) -> pd.DataFrame:
        if table not in TABLES:
            raise ValueError(f"There is no table {table!r}. Use {', '.join(map(repr, TABLES))}.")
        frame = as_frame(self._layout, table, self._tables.columns(table))
        frame.attrs["units"] = {name: unit for name, unit in self.units.items() if name in frame}
        return frame

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in TABLES}

    def __repr__(self) -> str:
        statuses = ", ".join(f"{count:,} {status}" for status, count in self._outcome["statuses"].items())
        return "<odesweep.Result: {}; {method} on {backend} in {precision}>".format(statuses, **self.info)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Json:
        return mime_bundle(self)
