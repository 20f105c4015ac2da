"""One HTML file that needs no network, server or Python. The engine's script builds the page from a frame of data."""

import base64
import hashlib
import html
import json
from pathlib import Path

from .._errors import warn
from .._transport.frames import as_base64
from .._transport.process import ENGINE
from .._types import Json
from .contents import Contents
from .display import stored_output
from .export import replacing

USUAL_BYTES = 5_000_000
_POLICY = (
    "default-src 'none'; script-src 'sha256-{digest}' 'wasm-unsafe-eval' blob:; worker-src blob:;"
    " style-src 'unsafe-inline'; img-src data: blob:; font-src data:"
)
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<noscript>This page needs JavaScript. Save it, and open it in a browser.</noscript>
<script id="odesweep-data" type="text/plain">{data}</script>
<script>{script}</script>
</body>
</html>
"""


def write_model_page(path: Path, title: str | None, source: Json) -> None:
    _write(path, title, {"model": source})


def write_result_page(path: Path, title: str | None, contents: Contents) -> None:
    _write(path, title, {"output": json.dumps(stored_output(contents))})


def _write(path: Path, title: str | None, content: Json) -> None:
    script, style = ((ENGINE / f"page.{kind}").read_text("utf-8") for kind in ("js", "css"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = _PAGE.format(
        policy=_POLICY.format(digest=digest),
        title=html.escape(path.stem if title is None else title),
        style=style,
        data=as_base64(content),
        script=script,
    ).encode("utf-8", "replace")
    with replacing(path) as draft:
        draft.write_bytes(page)
    if len(page) > USUAL_BYTES:
        warn(
            [f"{path.name} takes {len(page) / 1e6:.1f} MB, since it holds the model's tables. Thin them to shrink it."]
        )
