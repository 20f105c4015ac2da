"""A result in other libraries' forms, and in files that say how to reproduce it."""

import contextlib
import csv
import json
import math
import os
import re
import uuid
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from .._errors import ModelError, require
from .._layout import described, same_start
from .._types import Json
from .._version import __version__
from .contents import Contents

#: The version of the record in Parquet files and beside CSV files.
RECORD_FORMAT = 2
#: What a request in format 1 leaves unsaid.
DEFAULTS_OF_FORMAT_1 = {"atol": 1e-9}
#: What `auto` started on, where a record does not say.
FORMER_START = {"startsOn": {"method": "tsit5"}}
METADATA_KEY = b"odesweep"


def to_json(value: Any) -> str:
    """Strict JSON. The numbers that it lacks stand as {"$number": "inf"}."""

    def plain(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {key: plain(inner) for key, inner in item.items()}
        if isinstance(item, np.ndarray):
            return item.tolist() if np.isfinite(item).all() else plain(item.tolist())
        if isinstance(item, list | tuple):
            return [plain(inner) for inner in item]
        return {"$number": str(item)} if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value), ensure_ascii=False, allow_nan=False)


def from_json(text: str | bytes) -> Any:
    return json.loads(
        text, object_hook=lambda item: float(item["$number"]) if item.get("$number") in ("inf", "-inf", "nan") else item
    )


def record_of(contents: Contents) -> Json:
    return {
        "format": RECORD_FORMAT,
        "version": __version__,
        **{name: value for name, value in contents.request.items() if name != "firstLine"},
        **same_start(contents.layout),
        "info": contents.info,
        "units": contents.units,
    }


def request_in(record: Any, path: Path) -> Json:
    if not isinstance(record, dict) or not isinstance(record.get("format"), int) or "text" not in record:
        raise ModelError(f"{path} does not say how it was made. Only files that odesweep wrote can be reproduced.")
    if record["format"] > RECORD_FORMAT:
        raise ModelError(
            f"{path} was written by odesweep {record.get('version')}, in a newer format. Upgrade odesweep."
        )
    request = {key: value for key, value in record.items() if key not in ("format", "version", "info", "units")}
    return as_meant(FORMER_START | request, record["format"])


def as_meant(request: Json, version: int) -> Json:
    """A stored request, with the defaults that held when it was solved."""
    return request | {"defaults": DEFAULTS_OF_FORMAT_1} if version == 1 else request


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to. The file appears under its own name whole, or not at all."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _flat(contents: Contents, table: str) -> pd.DataFrame:
    frame = contents.frame(table)
    return frame if table == "trajectories" else frame.reset_index()


def arrow_table(frame: pd.DataFrame, units: Mapping[str, str], labels: Collection[str] = ()) -> Any:
    pa = require("pyarrow", "arrow")
    # From NumPy, since pandas' route would turn NaN into null.
    arrays = [
        pa.array(column if isinstance(column.dtype, pd.CategoricalDtype) else column.to_numpy())
        for _, column in frame.items()
    ]
    # The parts of a folder must agree on a label's type, however many words each has.
    words = pa.dictionary(pa.int32(), pa.string())
    arrays = [array.cast(words) if name in labels else array for name, array in zip(frame, arrays, strict=True)]
    fields = [
        pa.field(name, array.type, metadata={"unit": units[name]} if name in units else None)
        for name, array in zip(frame.columns, arrays, strict=True)
    ]
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def to_arrow(contents: Contents, table: str) -> Any:
    return arrow_table(_flat(contents, table), contents.units).replace_schema_metadata(
        {METADATA_KEY: to_json(record_of(contents))}
    )


def to_polars(contents: Contents, table: str) -> Any:
    pl = require("polars", "polars")

    def series(name: str, column: "pd.Series[Any]") -> Any:
        if not isinstance(column.dtype, pd.CategoricalDtype):
            return pl.Series(name, column.to_numpy())
        words = list(column.cat.categories)
        # The code of a missing label is -1, which counts from the end.
        return pl.Series(name, [*words, None], pl.Enum(words)).gather(column.cat.codes.to_numpy())

    return pl.DataFrame([series(str(name), column) for name, column in _flat(contents, table).items()])


def to_parquet(contents: Contents, path: Path, table: str) -> None:
    parquet = require("pyarrow.parquet", "arrow")
    with replacing(path) as draft:
        parquet.write_table(to_arrow(contents, table), draft)


def _as_text(text: str) -> str:
    """A spreadsheet would take -min(x) for a formula."""
    return f"'{text}" if re.match(r"\s*[=+\-@]|[\t\r]", text) else text


def write_csv(contents: Contents, file: TextIO, table: str) -> None:
    frame = _flat(contents, table)
    labels = [column for column in described(contents.layout, table, "label") if not column.get("kind")]
    for column in labels:
        texts = np.array([*map(_as_text, column["categories"]), ""], object)
        frame[column["name"]] = texts[frame[column["name"]].cat.codes]
    # Some spreadsheets split at these too, and what follows would begin a cell.
    has_marks = any(re.search("[;\t\r]", text) for column in labels for text in (column["name"], *column["categories"]))
    frame.to_csv(
        file,
        header=[_as_text(name) for name in frame.columns],
        index=False,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if has_marks else csv.QUOTE_MINIMAL,
    )


def to_csv(contents: Contents, path: Path, table: str) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_csv(contents, file, table)
    with replacing(path.with_name(f"{path.name}.json")) as draft:
        draft.write_text(to_json(record_of(contents)), "utf-8")
