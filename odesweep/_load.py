"""Models and results from files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from ._errors import ModelError, require, warn
from ._importers.formats import SUFFIXES, import_model
from ._inputs.options import Stored
from ._inputs.text import read_bytes, read_text
from ._keywords import ReproduceKeywords, spell_out_keywords
from ._model import Model
from ._results.contents import Contents
from ._results.export import METADATA_KEY, from_json, request_in
from ._results.folder import Folder
from ._results.result import Result


def convert(path: str | Path) -> str:
    """Reads a model file as `.odes` text.

    Args:
        path: An `.odes` file, or one to import: CellML, SBML or XPPAUT's `.ode`.

    Returns:
        The text that `load` would make its model from.

    Raises:
        ModelError: The file cannot be read, or holds something that cannot be imported.
        ImportError: The format needs an extra that is not installed: `cellml` or `sbml`.
    """
    path = Path(path).expanduser()
    if path.suffix.lower() in SUFFIXES:
        return import_model(path)
    if path.suffix.lower() not in (".odes", ".txt", ""):
        raise ModelError(f"{path.name} is not a model file. Its name must end in .odes, {', '.join(SUFFIXES)}.")
    return read_text(path)


def load(path: str | Path, *, variables: Mapping[str, Any] | None = None) -> Model:
    """Reads a model file. Files that it names are looked for beside it.

    Args:
        path: An `.odes` file, or one to import: CellML, SBML or XPPAUT's `.ode`.
        variables: The values of `$names`, as for `Model`.

    Returns:
        The model in the file.

    Raises:
        ModelError: The file cannot be read or imported, or its text has a mistake.
        ImportError: The format needs an extra that is not installed: `cellml` or `sbml`.
    """
    path = Path(path).expanduser()
    return Model(convert(path), variables=variables, folder=path.parent)


@spell_out_keywords
def reproduce(path: str | Path, **keywords: Unpack[ReproduceKeywords]) -> Result:
    """Solves again what `Result.to_parquet` or `Result.to_csv` wrote.

    Args:
        path: The Parquet file, the CSV file, or the `.json` file beside that.
        **keywords: Each replaces the stored one, and None removes it.

    Returns:
        The result of the new solve.

    Raises:
        ModelError: The file has no record, or one that is damaged or in a newer format; or as for `Model.solve`.
        EngineError: The engine or its device failed.
        OSError: The Parquet file cannot be read.
    """
    path = Path(path).expanduser()
    if path.suffix.lower() == ".parquet":
        text = (require("pyarrow.parquet", "arrow").read_schema(path).metadata or {}).get(METADATA_KEY, b"null")
    else:
        record = path.with_name(f"{path.name}.json")
        text = read_bytes(path if path.suffix.lower() == ".json" and not record.exists() else record)
    try:
        request = request_in(from_json(text), path)
    except ValueError as error:
        raise (
            error if isinstance(error, ModelError) else ModelError(f"{path} holds a damaged record: {error}")
        ) from None
    stored: dict[str, Any] = {name: Stored(value) for name, value in request.get("options", {}).items()}
    stored.update(ReproduceKeywords(**keywords))
    progress = stored.pop("progress", None)
    # At another tolerance, `auto` chooses afresh.
    pinned = {} if "rtol" in keywords else {"startsOn": request["startsOn"]}
    return Model._from_request(request)._start(stored, pinned=pinned).run(progress)


def open(path: str | Path) -> Result:
    """Opens a folder that `solve(into=...)` wrote.

    Args:
        path: The folder.

    Returns:
        Its result. A table is read only when it is asked for.

    Raises:
        ModelError: This is no result folder, or it is damaged or in a newer format.
        ImportError: The extra `arrow` is not installed.

    Warns:
        OdeWarning: Some runs have yet to be solved.
    """
    folder = Folder(Path(path).expanduser())
    outcome = folder.outcome()
    done, runs = sum(outcome["statuses"].values()), folder.layout["runs"]
    if done < runs:
        warn([f"{path} holds {done:,} of {runs:,} runs. Solve into it again for the rest."])
    return Result(
        Model._from_request(folder.manifest["request"]), Contents(folder.request, folder.layout, folder, outcome)
    )
