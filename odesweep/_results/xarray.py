from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import require
from .._layout import described, with_role
from .contents import Contents
from .export import record_of, to_json
from .tables import Columns, decoded, dtype_of


def _by_run(columns: Columns, run: str, first: int, count: int) -> Columns:
    """Each column with a row for each run, padded with NaN where a run has fewer entries than others."""
    if run not in columns:
        return {name: values[:, None] for name, values in columns.items()}
    owners = columns[run] - first
    ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
    padded = {name: np.full((count, ranks.max(initial=0) + 1), np.nan) for name in columns if name != run}
    for name, grid in padded.items():
        grid[owners, ranks] = columns[name]
    return padded


def _shared_row(grid: NDArray[Any]) -> NDArray[Any] | None:
    """The row that all runs have, as far as each goes."""
    longest: NDArray[Any] = grid[np.argmin(np.isnan(grid).sum(axis=1))]
    return longest if (np.isnan(grid) | (grid == longest)).all() else None


def to_dataset(contents: Contents) -> Any:
    xr = require("xarray", "xarray")
    layout, units = contents.layout, contents.units
    run, first, count = layout["runName"], layout["part"]["first"], layout["part"]["count"]
    summary = _by_run(contents.tables.columns("summary"), run, first, count)
    if sum(contents.outcome["statuses"].values()) < count:
        raise ValueError("Some runs have not been solved, so they do not fill the grid. Solve into the folder again.")
    taken = {column["name"] for table in layout["tables"].values() for column in table["columns"]}

    def fresh(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    def attributes(name: str) -> dict[str, str]:
        return {"units": units[name]} if name in units else {}

    labels = {column["name"]: column for column in described(layout, "summary", "label")}
    # A part of a sweep is no grid.
    whole = count == layout["runs"]
    axes = (
        layout["axes"]
        if whole
        else [
            {
                "names": [name for axis in layout["axes"] for name in axis["names"]],
                "labels": list(labels),
                "length": count,
                "kind": "sample",
            }
        ]
    )
    dims = [
        fresh("sample")
        if axis["kind"] == "sample"
        else axis["names"][0]
        if len(axis["names"]) == 1
        else fresh("_".join(axis["names"]))
        for axis in axes
    ]
    shape = [axis["length"] for axis in axes]
    coords: dict[str, Any] = {run: (dims, np.arange(first, first + count).reshape(shape))}
    for k, axis in enumerate(axes):
        along = tuple(slice(None) if j == k else 0 for j in range(len(axes)))
        coords |= {
            name: (dims[k], summary[name][:, 0].reshape(shape)[along], attributes(name)) for name in axis["names"]
        }
        for name in axis.get("labels", []):
            codes = summary[name][:, 0].reshape(shape)[along].astype(dtype_of(labels[name]))
            coords[name] = dims[k], np.asarray(decoded(labels[name], codes))

    def variable(name: str, grid: NDArray[Any], inner: str | None) -> Any:
        return (
            ([*dims, inner], grid.reshape(*shape, grid.shape[1]), attributes(name))
            if inner
            else (dims, grid.reshape(shape), attributes(name))
        )

    def coordinate(name: str, grid: NDArray[Any], inner: str) -> Any:
        row = _shared_row(grid)
        return variable(name, grid, inner) if row is None else (inner, row, attributes(name))

    edges = [column["name"] for column in described(layout, "summary", "window")]
    window = fresh("window") if edges else None
    coords |= {name: coordinate(name, summary[name], str(window)) for name in edges}
    data = {
        column["name"]: variable(column["name"], summary[column["name"]], window)
        for column in described(layout, "summary", "measure")
    }
    for status in described(layout, "summary", "status"):
        data[status["name"]] = (
            dims,
            np.array(status["categories"])[summary[status["name"]][:, 0].astype(int)].reshape(shape),
        )

    saved = _by_run(contents.tables.columns("trajectories"), run, first, count)
    time = with_role(layout, "trajectories", "time")["name"]
    times = saved.pop(time)
    if saved:
        inner = time if _shared_row(times) is not None else fresh("point")
        coords[time] = coordinate(time, times, inner)
        data |= {
            fresh(name) if name in data or name in coords else name: variable(name, grid, inner)
            for name, grid in saved.items()
        }
    return xr.Dataset(data, coords, {"model": contents.request["text"], "odesweep": to_json(record_of(contents))})
