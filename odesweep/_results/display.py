"""A result as a notebook output. The engine says which rows its figures need, and draws them."""

import html
import json
from typing import Any

import numpy as np

from .._layout import same_start, with_role
from .._transport.process import ask
from .._types import Json
from .contents import Contents
from .tables import Columns, as_frame

MIME_TYPE = "application/vnd.odesweep.result.v1+json"
PLOTLY_TYPE = "application/vnd.plotly.v1+json"
TABLE_ROWS = 10
MAX_ALT_TEXT = 500
MAX_MARKED_FAILURES = 1_000_000


def _rows(run: str, columns: Columns) -> Json:
    return {"runs": columns[run], "columns": [[name, values] for name, values in columns.items() if name != run]}


def _failed_runs(contents: Contents) -> Any:
    layout = contents.layout
    status = with_role(layout, "summary", "status")
    failures = contents.outcome["statuses"].keys() & ask("failures")
    if not failures:
        return np.empty(0)
    columns = contents.tables.columns("summary", [status["name"]])
    rows = np.flatnonzero(np.isin(columns[status["name"]], [status["categories"].index(name) for name in failures]))
    rows = rows[:: len(rows) // MAX_MARKED_FAILURES + 1]
    return columns[layout["runName"]][rows] if layout["runName"] in columns else rows + layout["part"]["first"]


def _draw(contents: Contents, is_final: bool = True) -> tuple[Json, list[str]]:
    layout, tables = contents.layout, contents.tables
    wanted = ask("wanted", layout)
    time = with_role(layout, "trajectories", "time")["name"]
    saved = [time, *(name for name in wanted["saved"] if name != time)]
    data = {
        "summary": _rows(layout["runName"], tables.columns("summary", runs=wanted["summary"])),
        "trajectories": _rows(layout["runName"], tables.columns("trajectories", saved, wanted["trajectories"])),
        "failed": _failed_runs(contents),
    }
    drawn = ask("display", layout, data, contents.outcome, contents.request | same_start(layout), is_final)
    return json.loads(drawn["bundle"]), drawn["lines"]


def stored_output(contents: Contents) -> Json:
    return dict(_draw(contents)[0][MIME_TYPE])


def preview_bundle(contents: Contents, progress: str) -> Json:
    return {MIME_TYPE: _draw(contents, is_final=False)[0][MIME_TYPE] | {"progress": progress}}


def _fallbacks(output: Json) -> tuple[Json, str]:
    """The figures for other front ends, and the picture again as HTML, which most prefer to any type of image."""
    drawn = json.loads(ask("fallbacks", json.dumps(output)))
    if "picture" not in drawn:
        return {}, ""
    png, width, description = (drawn["picture"][key] for key in ("png", "width", "description"))
    plotly = {PLOTLY_TYPE: drawn["plotly"]} if "plotly" in drawn else {}
    return plotly | {"image/png": png}, (
        f'<p><img src="data:image/png;base64,{png}" alt="{html.escape(description[:MAX_ALT_TEXT])}" width="{width}"'
        ' style="max-width: 100%; height: auto"></p>'
    )


def mime_bundle(contents: Contents) -> Json:
    """Our own type, a standard plotly figure, a picture, and a table as HTML and as text."""
    bundle, lines = _draw(contents)
    layout = contents.layout
    runs = layout["part"]["first"] + np.arange(TABLE_ROWS)
    head = as_frame(layout, "summary", contents.tables.columns("summary", runs=runs)).head(TABLE_ROWS)
    rows = layout["tables"]["summary"]["rows"]
    lines += [f"The first {len(head)} of {rows:,} rows."] if rows > len(head) else []
    figures, picture = _fallbacks(bundle[MIME_TYPE])
    return (
        bundle
        | figures
        | {
            "text/html": picture + head.to_html(max_cols=24) + "".join(f"<p>{html.escape(line)}</p>" for line in lines),
            "text/plain": "\n".join([head.to_string(max_cols=24), *lines]),
        }
    )
