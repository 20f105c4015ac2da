from pathlib import Path

from ._errors import warn
from ._folder import Folder
from ._model import Model
from ._result import Result


def open(path: str | Path) -> Result:
    """The result in a folder that `solve(into=...)` wrote. A table is read only when it is asked for."""
    folder = Folder(Path(path))
    outcome = folder.outcome()
    done, runs = sum(outcome["statuses"].values()), folder.layout["runs"]
    if done < runs:
        warn([f"{path} holds {done:,} of {runs:,} runs. Solve into it again for the rest."])
    return Result(Model._from_request(folder.request), folder.request, folder.layout, folder, outcome)
