"""SBML's triggers as conditions whose every change the engine can locate."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from ..document import Document
from ..expression import (
    COMPARISONS,
    TIME,
    Expr,
    Op,
    Symbol,
    add,
    divide,
    multiply,
    negate,
    op,
    operands,
    reach,
    remainder,
    substitute,
    subtract,
    truth,
    walk,
)
from ..place import Place

Functions = Mapping[Symbol, tuple[Sequence[Symbol], Expr]]

# How long `time == T` holds, relative to T. That is far above the rounding of time in either precision.
_INSTANT = 1e-9
_STEPWISE = ("floor", "ceil", "round", "sign", "and", "or", "not", *COMPARISONS)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass
class Equations:
    formulas: Mapping[Symbol, Expr]
    functions: Functions
    # What changes between events, time included, and what events alone change.
    flowing: Collection[Symbol]
    jumping: Collection[Symbol]


class Triggers:
    def __init__(self, document: Document, equations: Equations) -> None:
        self._document = document
        self._equations = equations
        # For each difference whose zero is watched, the state that holds its last sign.
        self.signs: dict[Expr, Symbol] = {}
        self._widths: dict[Expr, Expr] = {}

    def read(self, trigger: Expr, place: Place) -> Expr:
        # Time meets a number once, at the moment when it reaches it.
        sides = operands(self._inline(trigger), "==")
        numbers = [side for side in sides if isinstance(side, float) and side > 0]
        if len(sides) == 2 and TIME in sides and numbers:
            return op(">=", TIME, numbers[0])
        return self._condition(trigger, place)

    def _condition(self, expr: Expr, place: Place) -> Expr:
        """With and, or and not over plain comparisons."""
        expr = self._inline(expr)
        if not isinstance(expr, Op):
            return op(">", op("abs", expr), 0.0)
        if expr.head == "and":
            return self._all([self._condition(each, place) for each in _flat(expr, "and")])
        if expr.head == "or":
            return op("or", *(self._condition(each, place) for each in _flat(expr, "or")))
        if expr.head == "not":
            return op("not", self._condition(expr.args[0], place))
        if expr.head == "if":
            return _either(*(self._condition(arg, place) for arg in expr.args))
        if expr.head == "==" and len(expr.args) > 2:
            pairs = zip(expr.args, expr.args[1:], strict=False)
            return self._condition(op("and", *(op("==", *pair) for pair in pairs)), place)
        if expr.head in ("==", "!=") and len(expr.args) == 2:
            left, right = map(self._inline, expr.args)
            if expr.head == "!=" and right == 0:
                return self._condition(left, place)
            if truth(left) is left and truth(right) is right:
                left, right = self._condition(left, place), self._condition(right, place)
                same = _either(left, right, op("not", right))
            elif self._moves(expr):
                same = self._equality(left, right, place)
            else:
                return expr
            return same if expr.head == "==" else op("not", same)
        return expr if truth(expr) is expr else op(">", op("abs", expr), 0.0)

    def _inline(self, expr: Expr) -> Expr:
        """Writes out a call, or a name, that stands for a condition."""
        if isinstance(expr, Symbol):
            formula = self._equations.formulas.get(expr, expr)
            return formula if truth(formula) is formula else expr
        if not isinstance(expr, Op) or not isinstance(expr.head, Symbol):
            return expr
        arguments, body = self._equations.functions[expr.head]
        return self._inline(substitute(body, dict(zip(arguments, expr.args, strict=True))))

    def _expand(self, expr: Expr) -> Expr:
        """Writes out every name and call that moves."""
        if isinstance(expr, Op):
            expr = self._inline(expr)
        if isinstance(expr, Op):
            return Op(expr.head, tuple(map(self._expand, expr.args)))
        formulas = self._equations.formulas
        if isinstance(expr, Symbol) and expr in formulas and expr not in self._equations.flowing and self._moves(expr):
            return self._expand(formulas[expr])
        return expr

    def _sources(self, expr: Expr) -> list[Symbol]:
        return reach([expr], self._equations.formulas)

    def _moves(self, expr: Expr) -> bool:
        return any(each in self._equations.flowing for each in self._sources(expr))

    def _is_fixed(self, expr: Expr) -> bool:
        return not self._moves(expr) and not any(each in self._equations.jumping for each in self._sources(expr))

    def _flows(self, expanded: Expr) -> bool:
        """Whether it passes through the values between those that it takes."""
        if not isinstance(expanded, Op):
            return self._moves(expanded)
        args = expanded.args[1:] if expanded.head == "if" else () if expanded.head in _STEPWISE else expanded.args
        return any(map(self._flows, args))

    def _equality(self, left: Expr, right: Expr, place: Place) -> Expr:
        """A computed value passes another without ever being equal to it, so the passage is what counts."""
        sides = self._expand(left), self._expand(right)
        if not any(map(self._flows, sides)):
            return op("<=", right, left, right)
        for one, other in (sides, sides[::-1]):
            if one is TIME and self._is_fixed(other):
                width = _width(other)
                return self._instant(op("and", op(">=", TIME, other), op("<", TIME, _later(other, width))), width)
            if periodic := self._periodic(one, other):
                return periodic
        parts = [each for each in walk(*sides) if isinstance(each, Op)]
        if any(each.head in (*_STEPWISE, "mod") and self._moves(each) for each in parts):
            raise place.refusal("a trigger that tests for equality a value which both flows and jumps (use >= or <=)")
        difference = subtract(left, right)
        if difference not in self.signs:
            self.signs[difference] = self._document.symbol(f"side{len(self.signs) + 1}")
        sign = self.signs[difference]
        rises = op("and", op(">=", difference, 0.0), op("<", sign, 0.5))
        return op("or", rises, op("and", op("<=", difference, 0.0), op(">", sign, -0.5)))

    def _periodic(self, one: Expr, other: Expr) -> Expr | None:
        """For the remainder of time by a period, or a time that is its own floor."""
        found: tuple[Expr, Expr, bool] | None = _as_remainder(one)
        if one in (op("floor", other), op("ceil", other)):
            found, other = (other, 1.0, False), 0.0
        if found is None:
            return None
        clock, period, is_signed = found
        is_of_time = all(each is TIME or self._is_fixed(each) for each in walk(clock) if isinstance(each, Symbol))
        if not (is_of_time and self._is_fixed(period) and self._is_fixed(other)):
            return None
        width = _INSTANT * period if isinstance(period, float) else multiply(_INSTANT, period)
        tests: list[Expr] = [op("<", op("mod", subtract(clock, other), period), width)]
        if not (isinstance(other, float) and isinstance(period, float) and 0 <= other < period) and other != 0:
            tests += [op("<=", 0.0, other), op("<", other, period)]
        if is_signed and clock is not TIME and other != 0:
            tests.append(op("or", op(">=", clock, 0.0), op("==", other, 0.0)))
        # The clock may be time over the period.
        lasts = multiply(*(divisor for each in operands(clock, "*") for divisor in operands(each, "over")))
        return self._instant(op("and", *tests) if tests[1:] else tests[0], multiply(width, lasts))

    def _instant(self, condition: Expr, width: Expr) -> Expr:
        self._widths[condition] = width
        return condition

    def _all(self, conditions: list[Expr]) -> Expr:
        """Beside an instant, `time <= T` holds for all of the instant T, and `time > T` for none of it."""
        if not any(map(self._is_instant, conditions)):
            return op("and", *conditions)
        widths = list(dict.fromkeys(self._widths[each] for each in walk(*conditions) if each in self._widths))
        numbers = [each for each in widths if isinstance(each, float)]
        widths = [each for each in widths if not isinstance(each, float)] + ([max(numbers)] if numbers else [])
        width = op("max", *widths) if widths[1:] else widths[0]

        def shifted(condition: Expr) -> Expr:
            if not (isinstance(condition, Op) and condition.head in _MIRRORED and len(condition.args) == 2):
                return condition
            head, (left, right) = str(condition.head), condition.args
            if right is TIME:
                head, left, right = _MIRRORED[head], right, left
            is_affected = left is TIME and head in ("<=", ">") and not self._moves(right)
            return op(head, TIME, _later(_later(right, width), width)) if is_affected else condition

        return op("and", *map(shifted, conditions))

    def _is_instant(self, condition: Expr) -> bool:
        options = operands(condition, "or")
        return condition in self._widths or (bool(options) and all(map(self._is_instant, options)))


def _flat(expr: Expr, head: str) -> list[Expr]:
    return [each for arg in operands(expr, head) for each in _flat(arg, head)] or [expr]


def _either(test: Expr, yes: Expr, no: Expr) -> Expr:
    return op("or", op("and", test, yes), op("and", op("not", test), no))


def _width(time: Expr) -> Expr:
    if isinstance(time, float):
        return _INSTANT * max(abs(time), 1.0)
    return multiply(_INSTANT, op("max", op("abs", time), 1.0))


def _later(time: Expr, by: Expr) -> Expr:
    return float(f"{time + by:.15g}") if isinstance(time, float) and isinstance(by, float) else add(time, by)


def _as_remainder(expr: Expr) -> tuple[Expr, Expr, bool] | None:
    """The dividend, the divisor, and whether the remainder has the dividend's sign."""
    for part in walk(expr):
        pair = [operands(each, "abs") for each in operands(part, "mod")]
        if pair and all(pair) and expr == remainder(pair[0][0], pair[1][0]):
            return pair[0][0], pair[1][0], True
    if branches := operands(expr, "if"):
        # Before Level 3 Version 2, tools write the remainder as ceil for a negative quotient, and else floor.
        found = _rounded_off(branches[2], "floor")
        return (*found, True) if found and found == _rounded_off(branches[1], "ceil") else None
    found = _rounded_off(expr, "floor")
    return (*found, False) if found else None


def _rounded_off(expr: Expr, rounding: str) -> tuple[Expr, Expr] | None:
    """The a and b of `a - b*floor(a/b)`."""
    for part in walk(expr):
        for quotient in operands(part, rounding):
            if expr == add(quotient, negate(part)):
                return quotient, 1.0
            *above, last = operands(quotient, "*") or [quotient]
            for divisor in operands(last, "over"):
                dividend = multiply(*above)
                forms = [subtract(dividend, multiply(*each)) for each in ((divisor, part), (part, divisor))]
                if expr in forms and quotient == divide(dividend, divisor):
                    return dividend, divisor
    return None
