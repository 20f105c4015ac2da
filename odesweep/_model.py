from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from ._errors import ModelError, warn
from ._inputs.options import OptionReader
from ._inputs.references import resolve_references
from ._inputs.values import NamedValues
from ._job import Job
from ._keywords import RunKeywords, SolveKeywords, spell_out_keywords
from ._results.page import write_model_page
from ._results.result import Result
from ._shell import ipython
from ._solving.progress import ProgressOption
from ._solving.solve import Solve
from ._stepper import Stepper
from ._transport.process import ask
from ._types import Json


class Model:
    """An ODE system, and the experiment that its `@` lines describe.

    Variables and files are read once, here. Changing them later does not change the model.

    Args:
        text: The model, in odesweep's language.
        states: Start values by name. They define states that the text gives none for, or replace the text's values.
        parameters: The same for parameters.
        constants: The same for `const` names.
        variables: The values of `$names`: numbers, 1-D arrays, Series or DataFrames. In a notebook they are the
            notebook's own by default.
        folder: Where the files that the text names are looked for.

    Raises:
        ModelError: The text has a mistake, or a variable or file that it needs cannot be used.
        EngineError: The engine could not be started.

    Warns:
        OdeWarning: Something in the text deserves a look.
    """

    def __init__(
        self,
        text: str,
        *,
        states: Mapping[str, float] | None = None,
        parameters: Mapping[str, float] | None = None,
        constants: Mapping[str, float] | None = None,
        variables: Mapping[str, Any] | None = None,
        folder: str | Path = ".",
    ) -> None:
        if not isinstance(text, str):
            raise ModelError(f"A model is text, not a {type(text).__name__}. To read a file, use odesweep.load(path).")
        namespace = getattr(ipython(), "user_ns", {}) if variables is None else variables
        given = {"states": states, "parameters": parameters, "constants": constants}
        source = {"text": text} | {
            name: OptionReader(None).named(name, values if hasattr(values, "items") else dict(values))
            for name, values in given.items()
            if values is not None
        }
        self._describe(source | resolve_references(text, namespace, Path(folder).expanduser()))
        warn(self._description["warnings"])

    @classmethod
    def _from_cell(cls, text: str, first_line: int, namespace: Mapping[str, Any]) -> "Model":
        model = cls.__new__(cls)
        model._describe({"text": text, "firstLine": first_line} | resolve_references(text, namespace, Path()))
        warn(model._description["warnings"])
        return model

    @classmethod
    def _from_request(cls, request: Json) -> "Model":
        model = cls.__new__(cls)
        incidental = ("options", "part", "isStreamed", "startsOn", "firstLine")
        model._describe({key: value for key, value in request.items() if key not in incidental})
        return model

    def _describe(self, source: Json) -> None:
        self._source = source
        self._description: Json = ask("describe", source)

    @property
    def text(self) -> str:
        """The text, as it was given."""
        return str(self._source["text"])

    @property
    def states(self) -> NamedValues:
        """The start value of each state."""
        return self._named("states")

    @property
    def parameters(self) -> NamedValues:
        """The value of each parameter."""
        return self._named("parameters")

    @property
    def derived(self) -> NamedValues:
        """What follows from the parameters, and can be set in their place."""
        return self._named("derived")

    @property
    def constants(self) -> NamedValues:
        """The value of each `const`."""
        return self._named("constants")

    @property
    def observables(self) -> list[str]:
        """The names of the formulas that vary during a run, and are not states."""
        return list(self._description["observables"])

    @property
    def units(self) -> dict[str, str]:
        """Each name's unit, as written. Time's is under `t`."""
        return dict(self._description["units"])

    @spell_out_keywords
    def solve(
        self,
        values: Mapping[str, float] | None = None,
        *,
        progress: ProgressOption = None,
        **keywords: Unpack[SolveKeywords],
    ) -> Result:
        """Solves every run, and waits for the end.

        A run that fails raises nothing: it has its status in the summary.

        Args:
            values: Parameters and start values in place of the text's, as in `{"k": 2, "x(0)": 1}`.
            progress: True or False for a bar, or a function that is called with each `Progress`. None shows a bar in a
                notebook or a terminal.
            **keywords: Each replaces its `@` line or solver option.

        Returns:
            The tables of all the runs.

        Raises:
            ModelError: A keyword is unknown or cannot be met, the result would not fit in memory, or the folder `into`
                holds something else.
            EngineError: The engine or its device failed.
            OSError: The folder `into` cannot be written.

        Warns:
            OdeWarning: Some runs failed, or their accuracy is in doubt.
        """
        return self._start({**SolveKeywords(**keywords), "values": values}).run(progress)

    @spell_out_keywords
    def submit(
        self,
        values: Mapping[str, float] | None = None,
        *,
        progress: ProgressOption = False,
        keep: bool = True,
        **keywords: Unpack[SolveKeywords],
    ) -> Job:
        """Checks and starts a solve, which goes on in the background.

        Args:
            values: Parameters and start values in place of the text's, as in `{"k": 2, "x(0)": 1}`.
            progress: As for `solve`, but there is no bar by default.
            keep: With False, and without `into`, the rows go to `Job.chunks` only, so any size fits.
            **keywords: Each replaces its `@` line or solver option.

        Returns:
            The job, to watch, cancel or wait for.

        Raises:
            ModelError: As for `solve`.
            EngineError: The engine could not be started. `Job.result` raises a later failure.
        """
        return Job(self._start({**SolveKeywords(**keywords), "values": values}, keep), progress)

    @spell_out_keywords
    def stepper(self, values: Mapping[str, float] | None = None, **keywords: Unpack[RunKeywords]) -> Stepper:
        """Makes one run, to advance by hand. The text's sweeps are left out.

        Args:
            values: Parameters and start values in place of the text's, as in `{"k": 2, "x(0)": 1}`.
            **keywords: Each replaces its `@` line or solver option.

        Returns:
            A stepper at the start time.

        Raises:
            ModelError: A keyword is unknown or cannot be met.
            EngineError: The engine or its device failed.
        """
        request = self._request({**RunKeywords(**keywords), "values": values})
        return Stepper(request, self._description)

    def to_html(self, path: str | Path, title: str | None = None) -> None:
        """Writes a page with the equations and the live explorer. It works offline, and needs no Python.

        The page holds the whole text, and all of each variable and table that the text names.

        Args:
            path: The file, which is replaced whole or not at all.
            title: The page's heading. By default it is the file's name.

        Raises:
            OSError: The file cannot be written.

        Warns:
            OdeWarning: The model's tables make the page larger than 5 MB.
        """
        write_model_page(Path(path).expanduser(), title, self._source)

    def _start(self, keywords: Mapping[str, Any], keep: bool = True, pinned: Json | None = None) -> Solve:
        options = dict(keywords)
        into, client = options.pop("into", None), options.pop("client", None)
        return Solve(
            self, self._request(options) | (pinned or {}), self._description, into=into, client=client, keep=keep
        )

    def _request(self, keywords: Mapping[str, Any]) -> Json:
        return self._source | {"options": OptionReader(self.units).options(keywords)}

    def _named(self, kind: str) -> NamedValues:
        entries = self._description[kind]
        return NamedValues([entry["name"] for entry in entries], [entry["value"] for entry in entries])

    def __repr__(self) -> str:
        return f"<odesweep.Model: {len(self.states)} states, {len(self.parameters)} parameters>"
