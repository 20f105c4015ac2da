"""A result's figures outside a notebook."""

import json
from pathlib import Path
from typing import Any

from .._errors import require
from .._transport.process import ask
from .contents import Contents
from .display import stored_output
from .export import replacing


def _panels(contents: Contents) -> str:
    panels = stored_output(contents)["panels"]
    if not panels:
        raise ValueError("This result has no figure. Save a name, with @save or save=, or sweep a value.")
    return json.dumps(panels)


def to_svg(contents: Contents, path: Path) -> None:
    svg = ask("svg", _panels(contents))
    with replacing(path) as draft:
        draft.write_bytes(svg.encode())


def to_plotly(contents: Contents) -> Any:
    subplots = require("plotly.subplots", "plotly")
    drawn = json.loads(ask("plotly", _panels(contents)))
    # plotly's own grid, so that its methods take `row` and `col`.
    figure = subplots.make_subplots(len(drawn["rows"]), 1, specs=[[{"type": kind}] for kind in drawn["rows"]])
    return figure.add_traces(drawn["data"]).update_layout(drawn["layout"], template="none")
