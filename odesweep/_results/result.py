from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .._types import TABLES, Json
from . import export, figures
from .contents import Contents
from .display import mime_bundle
from .page import write_result_page
from .solution import Solution
from .xarray import to_dataset


class Result:
    """What a solve found. `Model.solve`, `Job.result`, `open` and `reproduce` make one.

    A bookkeeping column whose name the model uses gets a trailing underscore. A result pickles, and in a notebook it
    shows as figures.
    """

    def __init__(self, model: Any, contents: Contents) -> None:
        self.model: Any = model
        """The `Model` that was solved."""
        self._contents = contents

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each run, or for each run and window, indexed by `run`: any labels, the swept names, any
        `window_start` and `window_end`, the measures and `status`.
        """
        return self._contents.frame("summary")

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each run and saved time: `run`, `t` and the saved names."""
        return self._contents.frame("trajectories")

    @cached_property
    def stats(self) -> pd.DataFrame:
        """A row for each run, indexed by `run`: `t_end`, `steps`, `rejected`, `evaluations`, the method's own counters,
        `method` and `precision`.
        """
        return self._contents.frame("stats")

    @property
    def info(self) -> dict[str, Any]:
        """What ran where, why, and for how long: `backend`, `where`, `device`, `precision`, `method`, `reason`,
        `compile_s` and `solve_s`. If the audit had it solved again more tightly, `reason` says so.
        """
        return self._contents.info

    @property
    def audit(self) -> pd.DataFrame | None:
        """Each measure's largest error on the runs that were checked, with a verdict. None if there was no audit.

        A saved name has a row if it has a fault that no measure has. `attrs` holds the `runs`, and under `trajectories`
        the row of every saved name.
        """
        audit = self._contents.outcome.get("audit")
        if not audit:
            return None
        saved = audit.get("trajectories", [])
        told = {"ok", *(row["verdict"] for row in audit["rows"])} if audit["rows"] else set()
        rows = audit["rows"] + [row for row in saved if row["verdict"] not in told]
        frame = pd.DataFrame(rows).set_index("measure").astype({"error": float, "relative_error": float})
        frame.attrs |= {"runs": audit["runs"], "trajectories": saved}
        return frame

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that has one."""
        return self._contents.units

    def solution(self, run: int = 0) -> Solution:
        """Gives one run as a function of time.

        Args:
            run: Its number, as in the index of `summary`.

        Returns:
            The run's dense solution.

        Raises:
            IndexError: There is no such run, or it has not been solved.
        """
        return Solution(self._contents, run)

    def plot(self) -> Any:
        """Draws the figures that a notebook would show, one above the other.

        Returns:
            A `plotly.graph_objects.Figure`, with a row of subplots for each figure.

        Raises:
            ValueError: The result has no figure.
            ImportError: The extra `plotly` is not installed.
        """
        return figures.to_plotly(self._contents)

    def to_svg(self, path: str | Path) -> None:
        """Writes the figures that a notebook would show as one vector file, on white. Its text stays text.

        Args:
            path: The file, which is replaced whole or not at all.

        Raises:
            ValueError: The result has no figure.
            OSError: The file cannot be written.
        """
        figures.to_svg(self._contents, Path(path).expanduser())

    def to_xarray(self) -> Any:
        """Converts the summary and the trajectories to xarray.

        Returns:
            A `Dataset` with a dimension for each axis of the sweep, and for windows and time. Units are attributes.

        Raises:
            ValueError: Some runs have not been solved.
            ImportError: The extra `xarray` is not installed.
        """
        return to_dataset(self._contents)

    def to_polars(self, table: str = "summary") -> Any:
        """Converts a table to Polars.

        Args:
            table: `"summary"`, `"trajectories"` or `"stats"`.

        Returns:
            A `polars.DataFrame`, with `run` as a column.

        Raises:
            ValueError: There is no such table.
            ImportError: The extra `polars` is not installed.
        """
        return export.to_polars(self._contents, table)

    def to_arrow(self, table: str = "summary") -> Any:
        """Converts a table to Arrow.

        Args:
            table: `"summary"`, `"trajectories"` or `"stats"`.

        Returns:
            A `pyarrow.Table`, with `run` as a column. Its metadata holds the units, the model and the options.

        Raises:
            ValueError: There is no such table.
            ImportError: The extra `arrow` is not installed.
        """
        return export.to_arrow(self._contents, table)

    def to_parquet(self, path: str | Path, table: str = "summary") -> None:
        """Writes a table as Parquet. The file holds the model, the options and the version, for `reproduce`.

        Args:
            path: The file, which is replaced whole or not at all.
            table: `"summary"`, `"trajectories"` or `"stats"`.

        Raises:
            ValueError: There is no such table.
            OSError: The file cannot be written.
            ImportError: The extra `arrow` is not installed.
        """
        export.to_parquet(self._contents, Path(path).expanduser(), table)

    def to_csv(self, path: str | Path, table: str = "summary") -> None:
        """Writes a table as CSV. The model, the options and the version go in `<path>.json`, for `reproduce`.

        A header or a label that a spreadsheet would take for a formula gets a leading apostrophe.

        Args:
            path: The file, which is replaced whole or not at all.
            table: `"summary"`, `"trajectories"` or `"stats"`.

        Raises:
            ValueError: There is no such table.
            OSError: The file cannot be written.
        """
        export.to_csv(self._contents, Path(path).expanduser(), table)

    def to_html(self, path: str | Path, title: str | None = None) -> None:
        """Writes a page with what a notebook would show. It works offline, and needs no Python.

        The page holds the figures, the first rows of the summary, and the model with any small tables that it names.

        Args:
            path: The file, which is replaced whole or not at all.
            title: The page's heading. By default it is the file's name.

        Raises:
            OSError: The file cannot be written.
        """
        write_result_page(Path(path).expanduser(), title, self._contents)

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
