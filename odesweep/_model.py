from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._errors import ModelError, warn
from ._inputs.references import resolve_references
from ._inputs.values import NamedValues, to_options, to_plain
from ._job import Job
from ._results.result import Result
from ._shell import ipython
from ._solving.progress import ProgressOption
from ._solving.solve import Solve
from ._stepper import Stepper
from ._transport.process import ask
from ._types import Json


class Model:
    """An ODE system, and the experiment that its `@` lines describe.

    `states`, `parameters` and `constants` define names that the text only uses, or replace the text's values.
    `variables` holds the values of `$names`; in a notebook they are the notebook's own by default. Files that the
    text names are looked for in `folder`. Both are read once, here.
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
            name: to_plain(name, dict(values)) for name, values in given.items() if values is not None
        }
        self._describe(source | resolve_references(text, namespace, Path(folder)))
        warn(self._description["warnings"])

    @classmethod
    def _from_request(cls, request: Json) -> "Model":
        model = cls.__new__(cls)
        model._describe({key: value for key, value in request.items() if key not in ("options", "part", "isStreamed")})
        return model

    def _describe(self, source: Json) -> None:
        self._source = source
        self._description: Json = ask("describe", source)

    @property
    def text(self) -> str:
        return str(self._source["text"])

    @property
    def states(self) -> NamedValues:
        """The start values."""
        return self._named("states")

    @property
    def parameters(self) -> NamedValues:
        return self._named("parameters")

    @property
    def derived(self) -> NamedValues:
        """What follows from the parameters, and can be set in their place."""
        return self._named("derived")

    @property
    def constants(self) -> NamedValues:
        return self._named("constants")

    @property
    def observables(self) -> list[str]:
        return list(self._description["observables"])

    @property
    def units(self) -> dict[str, str]:
        """By name, as written. Time's is under `t`."""
        return dict(self._description["units"])

    def solve(
        self, values: Mapping[str, float] | None = None, *, progress: ProgressOption = None, **keywords: Any
    ) -> Result:
        """Solves every run. Each keyword replaces its `@` line; docs/python.md lists them."""
        return self._start(keywords | {"values": values}).run(progress)

    def submit(
        self,
        values: Mapping[str, float] | None = None,
        *,
        progress: ProgressOption = False,
        keep: bool = True,
        **keywords: Any,
    ) -> Job:
        """Starts a solve and returns at once. With `keep=False` the rows go to `Job.chunks` only, so any size fits."""
        return Job(self._start(keywords | {"values": values}, keep), progress)

    def stepper(self, values: Mapping[str, float] | None = None, **keywords: Any) -> Stepper:
        """One run, to advance by hand. The text's sweeps are left out."""
        return Stepper(self._request(keywords | {"values": values}), list(self.states))

    def _start(self, keywords: Mapping[str, Any], keep: bool = True) -> Solve:
        options = dict(keywords)
        into, client = options.pop("into", None), options.pop("client", None)
        return Solve(self, self._request(options), self._description, into=into, client=client, keep=keep)

    def _request(self, keywords: Mapping[str, Any]) -> Json:
        return self._source | {"options": to_options(keywords)}

    def _named(self, kind: str) -> NamedValues:
        entries = self._description[kind]
        return NamedValues([entry["name"] for entry in entries], [entry["value"] for entry in entries])

    def __repr__(self) -> str:
        return f"<odesweep.Model: {len(self.states)} states, {len(self.parameters)} parameters>"
