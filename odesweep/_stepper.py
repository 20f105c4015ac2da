import inspect
from collections.abc import Callable, Mapping
from typing import Any

from ._errors import ModelError, warn
from ._inputs.options import OptionReader
from ._inputs.values import NamedValues
from ._transport.process import ask
from ._types import Json

_OF_A_SOLVE = ("measure", "settle", "window", "save", "every", "at", "plot")


class Stepper:
    """One run, advanced by hand, beside the kernel. `Model.stepper` makes one.

    It keeps its step size and its first stage between calls.
    """

    def __init__(self, request: Json, description: Json) -> None:
        if request["options"].get("where") == "browser":
            raise ModelError("where: A stepper runs beside the kernel. Remove where.")
        self._request = request
        self._names = [state["name"] for state in description["states"]]
        self._reader = OptionReader(dict(description["units"]))
        self._has_warned = False
        self._now: Json = self._step({})
        if unused := [name for name in _OF_A_SOLVE if name in request["options"]]:
            warn([f"{', '.join(unused)}: A stepper neither measures nor saves. Use on_step, or solve."])
        if description["inputs"]:
            one_run = {"sweep": [], "sample": [], "plot": [], "save": False} | request["options"]
            doubts = ask("plan", request | {"options": one_run})["warnings"]
            warn(message for message in doubts if message not in description["warnings"])

    @property
    def t(self) -> float:
        """The time that it has reached."""
        return float(self._now["t"])

    @property
    def dt(self) -> float:
        """The size that the next step would have; 0 before the first."""
        return float(self._now["dt"])

    @property
    def state(self) -> NamedValues:
        """The value of each state at `t`."""
        return NamedValues(self._names, self._now["state"])

    @property
    def status(self) -> str:
        """`"ok"`, `"stopped"`, or how the run failed."""
        return str(self._now.get("status", "ok"))

    @property
    def stats(self) -> dict[str, int]:
        """The work so far: `steps`, `rejected` and `evaluations`."""
        return {name: self._now[name] for name in ("steps", "rejected", "evaluations")}

    def set(self, values: Mapping[str, float] | None = None, /, **named: float) -> None:
        """Changes parameters and states from now on.

        Args:
            values: New values by name. A name such as `x[3]` can only go here.
            **named: The same as keywords.

        Raises:
            ModelError: A name is unknown or a `const`, or a value is not finite.
        """
        self._call(set=self._reader.named("set", {} if values is None else values) | self._reader.named("set", named))

    def advance_to(
        self, t: float, *, on_step: Callable[..., Any] | None = None, until: str | Callable[..., Any] | None = None
    ) -> str:
        """Integrates up to a time.

        A function given here takes `t` and `state`, or the stepper alone.

        Args:
            t: The time to reach.
            on_step: Called after each accepted step.
            until: A condition in the model's language, located like an event. Or a function: the stepper stops where
                its truth turns true, or its float changes sign.

        Returns:
            `"ok"` if it reached `t`, `"stopped"` if it met a `stop` event or `until`, or else the status of the
                failure.

        Raises:
            ModelError: `t` lies behind the stepper, or the condition has a mistake.
            EngineError: The engine or its device failed.
        """
        end = self._reader.times("t", t)
        if end.size != 1:
            raise ModelError("t: A stepper advances to one time. Call it for each.")
        advance: Json = {"t": end.item(), "isSingleStep": bool(on_step) or callable(until)}
        if isinstance(until, str):
            advance["until"] = until
        while True:
            before = self._now
            seen = self._apply(until) if callable(until) else None
            self._call(advance=advance)
            has_met = callable(until) and _has_turned(seen, self._apply(until))
            if callable(until) and has_met:
                self._locate(before, until, seen)
            if on_step and self._now["steps"] > before["steps"]:
                self._apply(on_step)
            if has_met or "status" in self._now:
                return self.status

    def _locate(self, start: Json, until: Callable[..., Any], at_start: Any) -> None:
        """Shortens the last step to where `until` turned. The engine searches, and asks about each place it tries."""
        search = ask("locate", self._request, {"start": start, "end": self._now})
        while "trial" in search:
            self._now = search["trial"]
            search = ask("locate", self._request, search, _has_turned(at_start, self._apply(until)))
        self._now = search["end"]

    def _apply(self, hook: Callable[..., Any]) -> Any:
        try:
            inspect.signature(hook).bind(self.t, self.state)
        except TypeError:
            return hook(self)
        return hook(self.t, self.state)

    def _call(self, **call: Any) -> None:
        self._now = self._step({"snapshot": self._now["snapshot"], **call})

    def _step(self, call: Json) -> Json:
        now: Json = ask("step", self._request, call)
        if now["warnings"] and not self._has_warned:
            self._has_warned = True
            warn(now["warnings"])
        return now

    def __repr__(self) -> str:
        return f"<odesweep.Stepper at t = {self.t:g}: {self.state}>"


def _has_turned(before: Any, after: Any) -> bool:
    if isinstance(after, float) or isinstance(before, float):
        return bool(before < 0 <= after or before > 0 >= after)
    return bool(after) and not before
