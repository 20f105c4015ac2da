"""SBML's events in terms of the engine's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..document import Document
from ..expression import Expr, Symbol, op, operands, reach, truth, walk
from ..place import Place
from .triggers import Equations, Triggers


@dataclass
class Event:
    name: str
    note: str
    place: Place
    trigger: Expr
    # What the file computes, by the name that it assigns.
    values: dict[Symbol, Expr]
    # What is set, as formulas of the symbols in `slots`, which stand for those values.
    actions: dict[Symbol, Expr]
    slots: dict[Symbol, Symbol]
    may_fire_at_start: bool
    is_persistent: bool
    uses_trigger_time: bool


def write_events(document: Document, events: Sequence[Event], equations: Equations) -> None:
    if not events:
        return
    document.heading("Events")
    reader, formulas = Triggers(document, equations), equations.formulas
    triggers = [reader.read(event.trigger, event.place) for event in events]
    if any(event.may_fire_at_start for event in events):
        started = document.symbol("started")
        document.value(started, 0.0, note="lets a condition that holds from the start turn true")
        document.at(0.0, [(started, 1.0)])
        triggers = [
            op("and", trigger, truth(started)) if event.may_fire_at_start else trigger
            for event, trigger in zip(events, triggers, strict=True)
        ]
    values: dict[Symbol, Expr] = {}
    for event, trigger in zip(events, triggers, strict=True):
        others_set = {target for other in events if other is not event for target in other.actions}
        if not event.is_persistent and _depends_on(event.trigger, others_set, formulas):
            raise event.place.refusal("a trigger that is not persistent, and that another event can undo,")
        held = []
        for target, value in event.values.items():
            # Another event at the same moment must not change what this one assigns.
            if event.uses_trigger_time and _depends_on(value, others_set, formulas):
                holder = document.symbol(f"{event.name}_{target.wish}")
                document.value(holder, 0.0, note=f"the value for {target.wish} when {event.name} was triggered")
                held.append((holder, value))
                value = holder
            values[event.slots[target]] = value
        if held:
            document.when(trigger, held)
    for event, trigger in zip(events, triggers, strict=True):
        document.when(trigger, event.actions.items(), event.note)
    for difference, sign in reader.signs.items():
        document.start(sign, op("sign", difference), note="the last sign of a difference: a change is an equality")
        document.rate(sign, 0.0)
        document.when(op(">", difference, 0.0), [(sign, 1.0)])
        document.when(op("<", difference, 0.0), [(sign, -1.0)])
        # A jump over 0 is no equality.
        for event, trigger in zip(events, triggers, strict=True):
            if _depends_on(difference, set(event.actions), formulas):
                document.when(trigger, [(sign, op("sign", difference))])
    document.replace(values)


def _depends_on(expr: Expr, targets: set[Symbol], formulas: Mapping[Symbol, Expr]) -> bool:
    sources = reach([expr], formulas)
    # A derivative may depend on anything.
    has_rate = any(operands(each, "rate") for each in walk(expr, *(formulas.get(each, 0.0) for each in sources)))
    return bool(targets) and (has_rate or not targets.isdisjoint(sources))
