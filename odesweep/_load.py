"""Models and results from files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._errors import ModelError, require, warn
from ._importers.formats import SUFFIXES, import_model
from ._inputs.text import read_bytes, read_text
from ._model import Model
from ._results.contents import Contents
from ._results.export import METADATA_KEY, from_json, request_in
from ._results.folder import Folder
from ._results.result import Result


def convert(path: str | Path) -> str:
    """A model file as `.odes` text."""
    path = Path(path)
    if path.suffix.lower() in SUFFIXES:
        return import_model(path)
    if path.suffix.lower() not in (".odes", ".txt", ""):
        raise ModelError(f"{path.name} is not a model file. Its name must end in .odes, {', '.join(SUFFIXES)}.")
    return read_text(path)


def load(path: str | Path, *, variables: Mapping[str, Any] | None = None) -> Model:
    """Reads a model file. Files that it names are looked for beside it."""
    path = Path(path)
    return Model(convert(path), variables=variables, folder=path.parent)


def reproduce(path: str | Path, **keywords: Any) -> Result:
    """Solves again what `to_parquet` or `to_csv` wrote. Keywords replace the stored ones."""
    path = Path(path)
    if path.suffix.lower() == ".parquet":
        text = (require("pyarrow.parquet", "arrow").read_schema(path).metadata or {}).get(METADATA_KEY, b"null")
    else:
        text = read_bytes(path if path.suffix == ".json" else path.with_name(f"{path.name}.json"))
    try:
        request = request_in(from_json(text), path)
    except ValueError as error:
        raise (
            error if isinstance(error, ModelError) else ModelError(f"{path} holds a damaged record: {error}")
        ) from None
    return Model._from_request(request).solve(**(request.get("options", {}) | keywords))


def open(path: str | Path) -> Result:
    """The result in a folder that `solve(into=...)` wrote. A table is read only when it is asked for."""
    folder = Folder(Path(path))
    outcome = folder.outcome()
    done, runs = sum(outcome["statuses"].values()), folder.layout["runs"]
    if done < runs:
        warn([f"{path} holds {done:,} of {runs:,} runs. Solve into it again for the rest."])
    return Result(Model._from_request(folder.request), Contents(folder.request, folder.layout, folder, outcome))
