"""XPPAUT's formulas.

Its precedence is its own. Comparisons bind as tightly as powers, `&` as products and `|` as sums, and all of them
group to the left: `2^3^2` is 64 and `2*3>4` is 0.
"""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..expression import (
    COMPARISONS,
    TIME,
    Expr,
    Symbol,
    add,
    conditional,
    divide,
    multiply,
    negate,
    op,
    operands,
    reach,
    remainder,
    subtract,
    truth,
)
from ..place import Place

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
MAX_TOKENS = 2_000_000
_TOKEN = re.compile(rf"{NUMBER}|[iI]'|[A-Za-z_]\w*|\*\*|[<>=!]=|.", re.ASCII)
_NAME_WITH_DIGITS_FIRST = re.compile(r"\d+[A-Za-z_]\w*", re.ASCII)
_SUM, _PRODUCT, _POWER = range(3)
_LEVELS = {"+": _SUM, "-": _SUM, "|": _SUM, "*": _PRODUCT, "/": _PRODUCT, "&": _PRODUCT} | dict.fromkeys(
    ("^", "**", *COMPARISONS), _POWER
)
_ARITHMETIC: dict[str, Callable[[Expr, Expr], Expr]] = {"+": add, "-": subtract, "*": multiply, "/": divide}
_SAME = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "ln", "log", "log10", "sqrt")
_FUNCTIONS = (
    {name: (name, 1) for name in (*_SAME, "abs", "sign", "erf", "erfc", "lgamma", "ceil")}
    | {name: (name, 2) for name in ("atan2", "max", "min", "mod")}
    | {"heav": ("step", 1), "flr": ("floor", 1)}
)
_BUILT_IN_VALUES: Mapping[str, Expr] = {"t": TIME, "pi": math.pi}
_REFUSED = (
    dict.fromkeys(("delay", "del_shft"), "a delay")
    | dict.fromkeys(("ran", "normal", "poisson"), "noise")
    | dict.fromkeys(("besselj", "bessely", "besseli"), "a Bessel function")
    | dict.fromkeys(("ishift", "set"), "access by address")
    | {"int": "an integral equation", "hom_bcs": "a homoclinic condition"}
)
_INDEX_ARITHMETIC: dict[object, Callable[..., Any]] = {
    "+": lambda *terms: sum(terms),
    "neg": operator.neg,
    "^": math.pow,
    "floor": math.floor,
    "ceil": math.ceil,
    "step": lambda x: x >= 0,
    "sign": lambda x: (x > 0) - (x < 0),
    "abs": abs,
    "min": min,
    "max": max,
    "mod": operator.mod,
    "if": lambda test, yes, no: yes if test else no,
    "and": lambda x, y: x and y,
    "or": lambda x, y: x or y,
    "not": operator.not_,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


@dataclass
class Scope:
    """A file's names, in lower case."""

    values: dict[str, Symbol] = field(default_factory=dict)
    functions: dict[str, tuple[Symbol, int]] = field(default_factory=dict)
    # Parameters, numbers and derived values.
    constants: dict[Symbol, Expr] = field(default_factory=dict)
    # What `shift` counts along: the variables, and the parameters.
    rows: Sequence[Sequence[Symbol]] = ()
    # Constants that a sum or shift was expanded for, and that therefore cannot change any more.
    frozen: set[Symbol] = field(default_factory=set)
    tokens_read: int = 0
    # A chain of constants that each use the last twice would otherwise take exponential time.
    _values: dict[Symbol, float] = field(default_factory=dict)
    _valued_among: int = 0

    def evaluate(self, expr: Expr) -> float:
        """The value of an index or a bound. NaN if the file's constants do not decide it."""
        if isinstance(expr, float | int):
            return expr
        if isinstance(expr, Symbol):
            if self._valued_among != len(self.constants):
                self._values, self._valued_among = {}, len(self.constants)
            if expr not in self._values:
                self._values[expr] = self.evaluate(self.constants.get(expr, math.nan))
            return self._values[expr]
        if expr.head == "over":
            return self.evaluate(expr.args[0])
        args = [self.evaluate(arg) for arg in expr.args]
        if any(map(math.isnan, args)):
            return math.nan
        try:
            if expr.head != "*":
                return float(_INDEX_ARITHMETIC[expr.head](*args))
            product = 1.0
            for arg, value in zip(expr.args, args, strict=True):
                product = product / value if getattr(arg, "head", "") == "over" else product * value
            return product
        except (KeyError, ArithmeticError, ValueError):
            return math.nan

    def integer(self, expr: Expr, place: Place, role: str) -> int:
        value = self.evaluate(expr)
        if not math.isfinite(value):
            raise place.refusal(f"{role} that is not plain arithmetic on constants")
        self.frozen.update(reach([expr], self.constants))
        return int(value)


def parse(text: str, scope: Scope, place: Place, local: Mapping[str, Expr] | None = None) -> Expr:
    parser = _Parser(text, scope, place, local or {})
    formula = parser.formula()
    parser.expect("")
    return formula


def _tokens(text: str, scope: Scope, local: Mapping[str, Expr]) -> Iterator[str]:
    position = 0
    while found := _TOKEN.match(text, position):
        word = _NAME_WITH_DIGITS_FIRST.match(text, position)
        if word and any(word[0].lower() in names for names in (local, scope.values, scope.functions)):
            found = word
        yield found[0]
        position = found.end()


class _Parser:
    def __init__(self, text: str, scope: Scope, place: Place, local: Mapping[str, Expr]) -> None:
        self.tokens = [*_tokens("".join(text.split()), scope, local), ""]
        self.position = 0
        self.scope = scope
        self.place = place
        self.local = dict(local)

    def peek(self) -> str:
        return str(self.tokens[min(self.position, len(self.tokens) - 1)])

    def require_room(self, tokens: int) -> None:
        if self.scope.tokens_read + tokens > MAX_TOKENS:
            raise self.place.error(f"the formulas expand to more than {MAX_TOKENS:,} terms, which is the limit.")

    def take(self) -> str:
        self.require_room(1)
        self.scope.tokens_read += 1
        token = self.peek()
        self.position += 1
        return token

    def expect(self, wanted: str) -> None:
        if (token := self.take()).lower() != wanted:
            raise self.place.error(f"expected {wanted or 'the end of the formula'}, but found {token or 'its end'}.")

    def formula(self, least: int = _SUM) -> Expr:
        left = self.operand(least)
        while (level := _LEVELS.get(self.peek(), -1)) >= least:
            sign = self.take()
            right = self.formula(level + 1)
            if sign in _ARITHMETIC:
                left = self.rest_of_chain(_ARITHMETIC[sign](left, right), level)
            elif sign in "&|":
                left = op("and" if sign == "&" else "or", truth(left), truth(right))
            else:
                left = op("^" if sign == "**" else sign, left, right)
        return left

    def rest_of_chain(self, start: Expr, level: int) -> Expr:
        """Takes in the rest of a sum or product at once. Term by term, each would copy all those before it."""
        head, inverse, join = ("+", "-", add) if level == _SUM else ("*", "/", multiply)
        rest = []
        while operands(start, head) and self.peek() in (head, inverse):
            sign, term = self.take(), self.formula(level + 1)
            if sign == "-":
                term = negate(term)
            rest.append(op("over", term) if sign == "/" and term != 1 else term)
        return join(start, *rest) if rest else start

    def group(self) -> list[Expr]:
        self.expect("(")
        items = [self.formula()]
        while self.peek() == ",":
            self.take()
            items.append(self.formula())
        self.expect(")")
        return items

    def arguments(self, name: str, count: int) -> list[Expr]:
        if len(items := self.group()) != count:
            raise self.place.error(f"{name} takes {count} argument{'s' * (count != 1)}, not {len(items)}.")
        return items

    def operand(self, least: int) -> Expr:
        if self.peek() == "(":
            return self.arguments("a bracket", 1)[0]
        token = self.take()
        name = token.lower()
        if name in ("-", "+", "not"):
            inner = self.formula(max(least, _POWER))
            return inner if name == "+" else negate(inner) if name == "-" else op("not", truth(inner))
        if re.fullmatch(NUMBER, token, re.ASCII) and name not in self.scope.values:
            return float(token)
        if self.peek() == "(":
            return self.call(name, token)
        for names in (self.local, self.scope.values, _BUILT_IN_VALUES):
            if name in names:
                return names[name]
        if name in _REFUSED:
            raise self.place.refusal(f"{_REFUSED[name]} ({name})")
        raise self.place.error(
            f"{token} is not defined." if name.isidentifier() else f"a value is missing at '{token}'."
        )

    def call(self, name: str, spelling: str) -> Expr:
        if name in self.scope.functions:
            symbol, count = self.scope.functions[name]
            return op(symbol, *self.arguments(spelling, count))
        if name in _REFUSED:
            raise self.place.refusal(f"{_REFUSED[name]} ({name})")
        if name == "if":
            parts = self.arguments("if", 1)
            for word in ("then", "else"):
                self.expect(word)
                parts += self.arguments(word, 1)
            return conditional(*parts)
        if name == "sum":
            return self.sum()
        if name == "shift":
            return self.shift()
        if name not in _FUNCTIONS:
            raise self.place.error(f"there is no function {spelling}.")
        head, count = _FUNCTIONS[name]
        args = self.arguments(name, count)
        if name == "mod" and not self.scope.evaluate(args[1]) > 0:
            # XPPAUT adds the divisor to a negative remainder, even a negative divisor.
            rest = remainder(*args)
            negative = conditional(op("<", rest, 0.0), add(rest, args[1]), rest)
            return conditional(op(">", args[1], 0.0), op("mod", *args), negative)
        return op(head, *args)

    def sum(self) -> Expr:
        low, high = (self.scope.integer(bound, self.place, "a bound of sum") for bound in self.arguments("sum", 2))
        self.expect("of")
        # Each term has its brackets and something between them.
        self.require_room(3 * (high - low + 1))
        start, outer, terms = self.position, self.local, []
        for index in range(low, high + 1):
            self.position, self.local = start, outer | {"i'": float(index)}
            terms += self.arguments("of", 1)
        self.local = outer
        if not terms:
            self.skip_group()
        return add(*terms)

    def skip_group(self) -> None:
        self.expect("(")
        while self.peek() not in (")", ""):
            if self.peek() == "(":
                self.skip_group()
            else:
                self.take()
        self.expect(")")

    def shift(self) -> Expr:
        first, offset = self.arguments("shift", 2)
        for row in self.scope.rows:
            if isinstance(first, Symbol) and first in row:
                index = row.index(first) + self.scope.integer(offset, self.place, "an offset of shift")
                if 0 <= index < len(row):
                    return row[index]
        raise self.place.refusal("a shift that leads outside the variables or the parameters")
