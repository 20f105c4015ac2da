import keyword
import re
from typing import Any

from ._errors import ModelError
from ._model import Model
from ._results.display import mime_bundle
from ._results.result import Result
from ._shell import ipython
from ._solving.progress import NotebookBar


def _first_line(shell: Any, cell: str) -> int:
    """The number of the model's first line in its cell. IPython drops any blank lines above `%%ode`."""
    typed = (shell.history_manager.input_hist_raw or [""])[-1]
    head = re.search(r"^[ \t]*%%ode\b.*\n", typed, re.MULTILINE)
    is_this_cell = head and typed[head.end() :].split() == cell.split()
    return typed.count("\n", 0, head.end()) + 1 if head and is_this_cell else 2


def load_ipython_extension(shell: Any) -> None:
    """Registers the `%%ode` cell magic. `%load_ext odesweep` calls this, and so does `import odesweep` in IPython.

    Args:
        shell: The IPython shell.
    """

    def ode(line: str, cell: str) -> Result | None:
        """Solves the model in this cell and draws it. `%%ode name` also binds the Result to `name`."""
        name = line.partition("#")[0].strip()
        if name and (not name.isidentifier() or keyword.iskeyword(name)):
            raise ModelError(
                f"%%ode takes one Python name for the result, not {name!r}. Options go on an @solver line."
            )
        bar = NotebookBar(previews=True) if hasattr(shell, "kernel") else None
        result = Model._from_cell(cell, _first_line(shell, cell), shell.user_ns)._start({}).run(bar)
        if name:
            shell.user_ns[name] = result
        if not bar:
            return result
        bar.show(mime_bundle(result._contents))
        return None

    # Keeps IPython from filling in $names on the first line.
    ode._ipython_magic_no_var_expand = True  # type: ignore[attr-defined]
    shell.register_magic_function(ode, "cell")


def register_if_in_ipython() -> None:
    if shell := ipython():
        load_ipython_extension(shell)
