"""A result as a folder of Parquet files. docs/large-jobs.md describes the format."""

import errno
import hashlib
import itertools
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import ModelError, require
from .._layout import count_statuses, tightened_in
from .._transport.stream import conclude
from .._types import TABLES, Json, Range
from .._version import __version__
from .export import METADATA_KEY, arrow_table, as_meant, from_json, replacing, to_json
from .tables import Columns, as_frame, categories_of, dtype_of

FORMAT = 2
MANIFEST = "manifest.json"
#: Chunks are gathered into one part until they are this large, or this old.
PART_BYTES = 32 << 20
PART_SECONDS = 5.0
#: Options that may change when a solve is taken up again.
_INCIDENTAL = ("timeout", "memory", "where", "backend", "audit")
_PART = re.compile(r"runs-(\d+)-(\d+)\.parquet")


def _is_interrupted(statuses: dict[str, int]) -> bool:
    return "timeout" in statuses or "cancelled" in statuses


def _fingerprint(request: Json) -> str:
    options = sorted(
        (name, value)
        for name, value in request["options"].items()
        if name not in _INCIDENTAL and to_json(value) != "{}"
    )
    # A request that is sound does not use a file that could not be read.
    files = {name: table for name, table in request.get("files", {}).items() if "fault" not in table}
    asked = {name: value for name, value in request.items() if name not in ("startsOn", "firstLine")}
    return hashlib.sha256(to_json([asked | {"files": files, "options": options}]).encode()).hexdigest()


def _numbers_only(part: Any, key: str = "") -> Any:
    """A request, with no more of its tables than format 1 kept and used."""
    if isinstance(part, list):
        return [_numbers_only(item, key) for item in part]
    if not isinstance(part, dict):
        return part
    if not isinstance(part.get("columns"), dict):
        inner = {name: _numbers_only(item, "axis" if key == "sweep" else name) for name, item in part.items()}
        return dict(sorted(inner.items())) if not key else inner
    columns = part["columns"]
    if key == "axis":
        return next(iter(columns.values()))
    levels = list(part.get("levels", {}).get("columns", {}).values())
    index = np.asarray(part.get("index", levels[0] if len(levels) == 1 else []), float)
    is_telling = key != "sweep" and not np.isnan(index).all() and not np.array_equal(index, np.arange(len(index)))
    return [columns, index if is_telling else None]


def _part_path(folder: Path, table: str, part: Range) -> Path:
    return folder / table / f"runs-{part[0]:016d}-{part[0] + part[1] - 1:016d}.parquet"


def write_part(folder: Path, layout: Json, chunks: Sequence[Json], info: Json) -> None:
    """Consecutive chunks as one file in each table. The summary goes last, and so marks the part as there."""
    parquet = require("pyarrow.parquet", "arrow")
    first, count = chunks[0]["first"], sum(chunk["count"] for chunk in chunks)
    statuses: Counter[str] = Counter()
    for chunk in chunks:
        statuses.update(count_statuses(layout, chunk))
    for name in reversed(TABLES):
        described = layout["tables"][name]["columns"]
        if not layout["tables"][name]["rows"]:
            continue
        columns = {layout["runName"]: np.arange(first, first + count)} | {
            column["name"]: np.concatenate(
                [chunk[name][k].reshape(-1) for chunk in chunks], dtype=dtype_of(column), casting="unsafe"
            )
            for k, column in enumerate(described)
        }
        units = {column["name"]: column["unit"] for column in described if column.get("unit")}
        frame = as_frame(layout, name, columns, is_flat=True)
        labels = [column["name"] for column in described if column["role"] == "label" and not column.get("kind")]
        for label in labels:
            frame[label] = frame[label].cat.remove_unused_categories()
        table = arrow_table(frame, units, labels)
        categories = [column["name"] for column in described if column["type"] == "category"]
        with replacing(_part_path(folder, name, (first, count))) as draft:
            table = table.replace_schema_metadata(
                {
                    METADATA_KEY: to_json(
                        {"info": info, "statuses": statuses, "doubts": [], "tightened": tightened_in(chunks)}
                    )
                }
            )
            parquet.write_table(
                table, draft, use_dictionary=categories, write_statistics=[layout["runName"]], compression="lz4"
            )


class Folder:
    """Reads a result folder, as much of it as is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        try:
            self.manifest: Json = from_json((path / MANIFEST).read_bytes())
            version, self.layout, request = (self.manifest[key] for key in ("format", "layout", "request"))
        except (FileNotFoundError, NotADirectoryError):
            raise ModelError(
                f'{path} is not a result folder: it has no {MANIFEST}. Make one with solve(into="{path}").'
            ) from None
        except (ValueError, KeyError, TypeError):
            raise ModelError(f"{path / MANIFEST} is damaged, or is not odesweep's.") from None
        if version not in (1, FORMAT):
            raise ModelError(
                f"{path} was written by odesweep {self.manifest.get('version')}, in a newer format. Upgrade odesweep."
            )
        self.request: Json = as_meant(request, version)

    def is_result_of(self, request: Json, layout: Json) -> bool:
        # The fingerprint ignores the order of keywords, but that of `sweep` and `sample` is the order of the axes.
        stored, given = ([axis["names"] for axis in each["axes"]] for each in (self.layout, layout))
        requests = [self.request, request]
        if self.manifest["format"] == 1:
            requests = [_numbers_only(each | {"defaults": None}) for each in requests]
        return stored == given and _fingerprint(requests[0]) == _fingerprint(requests[1])

    def continued(self, request: Json) -> Json:
        """The request that solves the rest: this folder's own, but for the options that may change."""
        kept = {name: value for name, value in self.request["options"].items() if name not in _INCIDENTAL}
        incidental = {name: value for name, value in request["options"].items() if name in _INCIDENTAL}
        return self.request | {"options": kept | incidental}

    def parts(self, table: str = "summary") -> list[Range]:
        names = (_PART.fullmatch(path.name) for path in (self.path / table).glob("*.parquet"))
        return sorted((int(name[1]), int(name[2]) - int(name[1]) + 1) for name in names if name)

    def record(self, part: Range) -> Json:
        """What ran a part, and how its runs ended."""
        record: Json = from_json(
            require("pyarrow.parquet", "arrow")
            .read_schema(_part_path(self.path, "summary", part))
            .metadata[METADATA_KEY]
        )
        return record

    def outcome(self) -> Json:
        """The parts say what was solved. Only a solve that came to its end has left its times and its audit."""
        records = [self.record(part) for part in self.parts()]
        untimed = [record | {"info": record["info"] | {"compile_s": 0, "solve_s": 0}} for record in records]
        return conclude(untimed + [solve | {"statuses": {}} for solve in self.manifest["solves"]])

    def columns(self, table: str, names: Sequence[str] | None = None, runs: NDArray[Any] | None = None) -> Columns:
        parquet = require("pyarrow.parquet", "arrow")
        run = self.layout["runName"]
        described = {run: {"type": "int", "role": "run"}} | {
            column["name"]: column for column in self.layout["tables"][table]["columns"]
        }
        wanted = list(described) if names is None else [run, *names]
        pieces = {name: [np.empty(0, dtype_of(described[name]))] for name in wanted}
        categories = {name: categories_of(described[name]) for name in wanted if "categories" in described[name]}
        for first, count in self.parts() if self.layout["tables"][table]["rows"] else []:
            within = None if runs is None else runs[(runs >= first) & (runs < first + count)]
            if within is not None and not len(within):
                continue
            with parquet.ParquetFile(_part_path(self.path, table, (first, count))) as file:
                read = file.read(wanted)
            if within is not None:
                read = read.filter(np.isin(read[run].to_numpy(), within.astype(np.int64)))
            for name in wanted:
                pieces[name].append(
                    _codes(read[name].to_pandas(), categories[name]).astype(dtype_of(described[name]))
                    if name in categories
                    else read[name].to_numpy()
                )
        return {name: np.concatenate(pieces.pop(name)) for name in wanted}


def _codes(values: "pd.Series[Any]", categories: "pd.Index[Any]") -> NDArray[Any]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.set_categories(categories).cat.codes.to_numpy()
    return np.asarray(categories.get_indexer(pd.Index(values)))


def _lock(path: Path) -> IO[bytes]:
    """The system lets go of it when the process ends, however that happens."""
    file = (path / ".lock").open("wb")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        file.close()
        raise ModelError(f"into: Another solve is writing to {path}. Wait for it, or use another folder.") from None
    except OSError as error:
        # Lustre and NFS can be mounted without locks. Two solves must then be kept apart by their user.
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP):
            file.close()
            raise
    return file


class FolderWriter:
    """Makes a result folder, or takes one up again. `missing` holds the ranges of runs that it lacks."""

    def __init__(self, path: Path, request: Json, layout: Json) -> None:
        require("pyarrow.parquet", "arrow")
        is_new = not (path / MANIFEST).exists()
        if (
            is_new
            and path.exists()
            and (not path.is_dir() or any(not entry.name.startswith(".") for entry in path.iterdir()))
        ):
            raise ModelError(f"into: {path} holds other files. Use a new or an empty folder.")
        if not is_new and not Folder(path).is_result_of(request, layout):
            raise ModelError(
                f"into: {path} holds the result of a different model or design. Use another folder, or remove that one."
            )
        path.mkdir(parents=True, exist_ok=True)
        self._held = _lock(path)
        try:
            if is_new:
                manifest = {"format": FORMAT, "version": __version__, "fingerprint": _fingerprint(request)}
                self._write_manifest(path, manifest | {"request": request, "layout": layout, "solves": []})
            self.folder = Folder(path)
            self.missing = self._tidy()
        except BaseException:
            self._held.close()
            raise
        self._guard = threading.RLock()
        self._pending: list[Json] = []
        self._info: Json = {}
        self._bytes, self._since, self._was_interrupted = 0, time.monotonic(), False

    def add(self, chunk: Json, info: Json) -> None:
        """A chunk without columns has been written by whoever solved it."""
        if "summary" not in chunk:
            return
        is_interrupted = _is_interrupted(count_statuses(self.folder.layout, chunk))
        with self._guard:
            last = self._pending[-1] if self._pending else None
            # Finished runs go in parts of their own, which the next solve keeps.
            if last and (last["first"] + last["count"] != chunk["first"] or is_interrupted != self._was_interrupted):
                self.flush()
            self._pending.append(chunk)
            self._info, self._was_interrupted = info, is_interrupted
            self._bytes += sum(8 * column.size for name in TABLES for column in chunk[name])
            if self._bytes > PART_BYTES or time.monotonic() - self._since > PART_SECONDS:
                self.flush()

    def flush(self) -> None:
        with self._guard:
            chunks, self._pending, self._bytes, self._since = self._pending, [], 0, time.monotonic()
            try:
                if chunks:
                    write_part(self.folder.path, self.folder.layout, chunks, self._info)
            except OSError as error:
                raise OSError(
                    error.errno,
                    f"{error.strerror}. What was written is kept: make room, and solve into the folder again.",
                ) from error

    def columns(self, table: str, names: Sequence[str] | None = None, runs: NDArray[Any] | None = None) -> Columns:
        self.flush()
        return self.folder.columns(table, names, runs)

    def finish(self, outcome: Json) -> Json:
        """Notes a solve that came to its end, and returns the outcome of the whole folder."""
        self.flush()
        if outcome["statuses"]:
            self.folder.manifest["solves"].append(
                {key: outcome[key] for key in ("info", "audit", "doubts") if key in outcome}
            )
            self._write_manifest(self.folder.path, self.folder.manifest)
        return self.folder.outcome()

    def close(self) -> None:
        with self._held:
            self.flush()

    @staticmethod
    def _write_manifest(path: Path, manifest: Json) -> None:
        with replacing(path / MANIFEST) as draft:
            draft.write_text(to_json(manifest), "utf-8")

    def _tidy(self) -> list[Range]:
        """Removes what a stopped solve left half done, and returns the gaps."""
        folder = self.folder
        kept = [part for part in folder.parts() if not _is_interrupted(folder.record(part)["statuses"])]
        for table in (name for name in TABLES if folder.layout["tables"][name]["rows"]):
            (folder.path / table).mkdir(exist_ok=True)
            stale = [_part_path(folder.path, table, part) for part in set(folder.parts(table)) - set(kept)]
            for path in [*stale, *(folder.path / table).glob(".runs-*.tmp")]:
                path.unlink()
        edges = itertools.pairwise([(0, 0), *kept, (folder.layout["runs"], 0)])
        return [(sum(before), after[0] - sum(before)) for before, after in edges if after[0] > sum(before)]
