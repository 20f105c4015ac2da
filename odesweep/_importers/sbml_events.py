"""SBML's events in terms of the engine's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .document import Document
from .expression import TIME, Expr, Symbol, op, operands, reach, truth
from .place import Place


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


def write_events(document: Document, events: Sequence[Event], formulas: Mapping[Symbol, Expr]) -> None:
    if not events:
        return
    document.heading("Events")
    triggers = [_trigger(event) for event in events]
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
        if not event.is_persistent and others_set.intersection(reach([trigger], formulas)):
            raise event.place.refusal("a trigger that is not persistent, and that another event can undo,")
        held = []
        for target, value in event.values.items():
            # Another event at the same moment must not change what this one assigns.
            if event.uses_trigger_time and others_set.intersection(reach([value], formulas)):
                holder = document.symbol(f"{event.name}_{target.wish}")
                document.value(holder, 0.0, note=f"the value for {target.wish} when {event.name} was triggered")
                held.append((holder, value))
                value = holder
            values[event.slots[target]] = value
        if held:
            document.when(trigger, held)
    for event, trigger in zip(events, triggers, strict=True):
        document.when(trigger, event.actions.items(), event.note)
    document.replace(values)


def _trigger(event: Event) -> Expr:
    # Time meets a number once, at the moment when it reaches it.
    sides = operands(event.trigger, "==")
    numbers = [side for side in sides if isinstance(side, float) and side >= 0]
    if len(sides) == 2 and TIME in sides and numbers:
        return op(">=", TIME, numbers[0])
    return truth(event.trigger)
