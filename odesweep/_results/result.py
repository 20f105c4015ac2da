from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .._types import TABLES, Json
from . import export
from .contents import Contents
from .display import mime_bundle
from .solution import Solution
from .xarray import to_dataset


class Result:
    """What a solve found. Where a method takes `table`, that is "summary", "trajectories" or "stats"."""

    def __init__(self, model: Any, contents: Contents) -> None:
        self.model = model
        self._contents = contents

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each run, or for each run and window: swept values, measures and status."""
        return self._contents.frame("summary")

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each run and saved time."""
        return self._contents.frame("trajectories")

    @cached_property
    def stats(self) -> pd.DataFrame:
        """A row for each run: the time that it reached, and the work that it took."""
        return self._contents.frame("stats")

    @property
    def info(self) -> dict[str, Any]:
        """What ran where, why, and for how long."""
        return self._contents.info

    @property
    def audit(self) -> pd.DataFrame | None:
        """Each measure's largest error on some runs solved again in f64. None if there was no audit."""
        audit = self._contents.outcome.get("audit")
        if not audit:
            return None
        frame = pd.DataFrame(audit["rows"]).set_index("measure").astype({"error": float, "relative_error": float})
        frame.attrs["runs"] = audit["runs"]
        return frame

    @property
    def units(self) -> dict[str, str]:
        """By column, for those that have one."""
        return self._contents.units

    def solution(self, run: int = 0) -> Solution:
        """One run as a function of time."""
        return Solution(self._contents, run)

    def to_xarray(self) -> Any:
        """A Dataset with a dimension for each axis of the sweep, and for windows and time."""
        return to_dataset(self._contents)

    def to_polars(self, table: str = "summary") -> Any:
        return export.to_polars(self._contents, table)

    def to_arrow(self, table: str = "summary") -> Any:
        return export.to_arrow(self._contents, table)

    def to_parquet(self, path: str | Path, table: str = "summary") -> None:
        """The file carries the model, the options and the version, for `odesweep.reproduce`."""
        export.to_parquet(self._contents, Path(path), table)

    def to_csv(self, path: str | Path, table: str = "summary") -> None:
        """The model, the options and the version go beside it, in `<path>.json`, for `odesweep.reproduce`."""
        export.to_csv(self._contents, Path(path), table)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in TABLES}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles from release 0.1.0 may hold the contents' parts side by side.
        if "_contents" not in state:
            state["_contents"] = Contents(*(state.pop(name) for name in ("_request", "_layout", "_tables", "_outcome")))
        self.__dict__.update(state)

    def __repr__(self) -> str:
        statuses = ", ".join(f"{count:,} {status}" for status, count in self._contents.outcome["statuses"].items())
        return "<odesweep.Result: {}; {method} on {backend} in {precision}>".format(statuses, **self.info)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Json:
        return mime_bundle(self._contents)
