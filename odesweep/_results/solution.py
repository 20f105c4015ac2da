import operator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._inputs.options import OptionReader
from .._layout import described, same_start, stat, with_role
from .._transport.process import ask
from .._transport.stream import Stream
from .._types import Json
from .contents import Contents
from .tables import MemoryTables


class Solution:
    """One run's dense solution. `Result.solution` makes one.

    Nothing is stored: saving never changes the steps, so the run is solved again.
    """

    def __init__(self, contents: Contents, run: int) -> None:
        run = operator.index(run)
        first, count = contents.layout["part"]["first"], contents.layout["part"]["count"]
        if not first <= run < first + count:
            raise IndexError(f"There is no run {run}: they are numbered from {first} to {first + count - 1}.")
        steps, precision = stat(contents.layout, "steps"), stat(contents.layout, "precision")
        stats = contents.tables.columns("stats", [steps["name"], precision["name"]], np.array([run]))
        if not len(stats[steps["name"]]):
            raise IndexError(f"Run {run} has not been solved.")
        self._reader = OptionReader({"t": with_role(contents.layout, "trajectories", "time").get("unit", "")})
        self._expected_steps = int(stats[steps["name"]][0])
        is_double = precision["categories"][stats[precision["name"]][0]] == "f64"
        is_on_gpu = not is_double and (contents.info["backend"], contents.info["where"]) == ("webgpu", "kernel")
        same = {"backend": "webgpu" if is_on_gpu else "wasm", "precision": "f64" if is_double else "f32", "audit": 0}
        options = {name: value for name, value in contents.request["options"].items() if name not in ("every", "at")}
        self._request: Json = contents.request | same_start(contents.layout)
        self._request |= {"options": options | same, "part": {"first": run, "count": 1}}
        for runs in contents.outcome.get("tightened", []):
            if runs["first"] <= run < runs["first"] + runs["count"]:
                self._request["tightening"] = runs["tightening"]

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        """The start time, and the end of each accepted step."""
        return np.array(ask("stepTimes", self._request, max(1, self._expected_steps)))

    def __call__(self, times: ArrayLike) -> "pd.DataFrame | pd.Series[Any]":
        """Evaluates the states and observables.

        Args:
            times: One time, or several in any order.

        Returns:
            A Series for one time, or a DataFrame indexed by time. Values are NaN where the run did not get.

        Raises:
            EngineError: The engine or its device failed.
        """
        wanted = self._reader.times("times", times)
        distinct = np.unique(wanted)
        saving = {"save": True, "at": distinct, "plot": []}
        stream = Stream(self._request | {"options": self._request["options"] | saving, "savesFromStart": True})
        tables = MemoryTables(stream.layout)
        try:
            for chunk in stream.chunks():
                tables.add(chunk, {})
        finally:
            stream.close()
        columns, time = tables.columns("trajectories"), with_role(stream.layout, "trajectories", "time")["name"]
        values = {
            column["name"]: columns[column["name"]] for column in described(stream.layout, "trajectories", "saved")
        }
        frame = pd.DataFrame(values, index=pd.Index(columns[time], name=time)).reindex(wanted.ravel())
        return frame if wanted.ndim else frame.iloc[0]
