"""SBML's events in terms of the engine's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..document import Document
from ..expression import TIME, Expr, Op, Symbol, op, operands, reach, substitute, truth, walk
from ..place import Place

Functions = Mapping[Symbol, tuple[Sequence[Symbol], Expr]]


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


def write_events(
    document: Document, events: Sequence[Event], formulas: Mapping[Symbol, Expr], functions: Functions
) -> None:
    if not events:
        return
    document.heading("Events")
    triggers = [_trigger(event, functions) for event in events]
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
        if not event.is_persistent and _depends_on(trigger, others_set, formulas):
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
    document.replace(values)


def _depends_on(expr: Expr, targets: set[Symbol], formulas: Mapping[Symbol, Expr]) -> bool:
    sources = reach([expr], formulas)
    # A derivative may depend on anything.
    has_rate = any(operands(each, "rate") for each in walk(expr, *(formulas.get(each, 0.0) for each in sources)))
    return bool(targets) and (has_rate or not targets.isdisjoint(sources))


def _trigger(event: Event, functions: Functions) -> Expr:
    condition = _as_condition(event.trigger, functions)
    # Time meets a number once, at the moment when it reaches it.
    sides = operands(condition, "==")
    numbers = [side for side in sides if isinstance(side, float) and side >= 0]
    return op(">=", TIME, numbers[0]) if len(sides) == 2 and TIME in sides and numbers else condition


def _inline(expr: Expr, functions: Functions) -> Expr:
    """Writes out a call that stands for a condition."""
    if not isinstance(expr, Op) or not isinstance(expr.head, Symbol):
        return expr
    arguments, body = functions[expr.head]
    return _inline(substitute(body, dict(zip(arguments, expr.args, strict=True))), functions)


def _as_condition(expr: Expr, functions: Functions) -> Expr:
    """With and, or and not over plain comparisons, each of whose crossings the engine can locate."""
    expr = _inline(expr, functions)
    if not isinstance(expr, Op):
        return op(">", op("abs", expr), 0.0)
    if expr.head in ("and", "or", "not"):
        return op(expr.head, *(_as_condition(arg, functions) for arg in expr.args))
    if expr.head == "if":
        return _either(*(_as_condition(arg, functions) for arg in expr.args))
    if expr.head in ("==", "!=") and len(expr.args) == 2:
        left, right = (_inline(arg, functions) for arg in expr.args)
        if expr.head == "!=" and right == 0:
            return _as_condition(left, functions)
        if truth(left) is left and truth(right) is right:
            left, right = _as_condition(left, functions), _as_condition(right, functions)
            same = _either(left, right, op("not", right))
            return same if expr.head == "==" else op("not", same)
    return expr if truth(expr) is expr else op(">", op("abs", expr), 0.0)


def _either(test: Expr, yes: Expr, no: Expr) -> Expr:
    return op("or", op("and", test, yes), op("and", op("not", test), no))
