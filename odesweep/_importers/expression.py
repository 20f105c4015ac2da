"""The formulas that every importer builds, and how `.odes` spells them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass


@dataclass(eq=False)
class Symbol:
    """Something with a name. It gets the one it wishes for unless that is reserved or taken."""

    wish: str


@dataclass(frozen=True)
class Op:
    """An operator or built-in function, by name, or one of the file's own functions.

    Sums and products are flat, so that long ones cost no depth: `a - b` is `+(a, neg(b))`, `a/b` is `*(a, over(b))`.
    """

    head: str | Symbol
    args: tuple["Expr", ...]


Expr = float | Symbol | Op

TIME = Symbol("t")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LOGIC = ("and", "or", "not")
_CONDITIONAL, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(10)


def op(head: str | Symbol, *args: Expr) -> Op:
    return Op(head, args)


def operands(expr: Expr, head: str) -> tuple[Expr, ...]:
    """The operands of `expr` if it is a `head`, else nothing."""
    return expr.args if isinstance(expr, Op) and expr.head == head else ()


def _chain(head: str, neutral: float, items: Iterable[Expr]) -> Expr:
    kept = [item for item in items if item != neutral]
    if len(kept) < 2:
        return kept[0] if kept else neutral
    return op(head, *(operands(kept[0], head) or kept[:1]), *kept[1:])


def add(*terms: Expr) -> Expr:
    return _chain("+", 0.0, terms)


def multiply(*factors: Expr) -> Expr:
    return _chain("*", 1.0, factors)


def negate(expr: Expr) -> Expr:
    return -expr if isinstance(expr, float) else op("neg", expr)


def subtract(left: Expr, right: Expr) -> Expr:
    return add(left, negate(right))


def divide(left: Expr, right: Expr) -> Expr:
    return left if right == 1 else op("*", *(operands(left, "*") or [left]), op("over", right))


def truth(expr: Expr) -> Expr:
    """`expr` as a condition, which is 0 or 1."""
    return expr if isinstance(expr, Op) and expr.head in COMPARISONS + _LOGIC else op("!=", expr, 0.0)


def conditional(test: Expr, yes: Expr, no: Expr) -> Expr:
    return op("if", truth(test), yes, no)


def remainder(left: Expr, right: Expr) -> Expr:
    """With the sign of the dividend, as in C."""
    return multiply(op("sign", left), op("mod", op("abs", left), op("abs", right)))


def walk(*roots: Expr) -> Iterator[Expr]:
    pending = list(reversed(roots))
    while pending:
        yield (expr := pending.pop())
        if isinstance(expr, Op):
            pending += reversed(expr.args)
            if isinstance(expr.head, Symbol):
                yield expr.head


def symbols_in(*roots: Expr) -> list[Symbol]:
    return list(dict.fromkeys(expr for expr in walk(*roots) if isinstance(expr, Symbol)))


def reach(roots: Iterable[Expr], formulas: Mapping[Symbol, Expr]) -> list[Symbol]:
    """The symbols that `roots` depend on, directly or through `formulas`."""
    found = symbols_in(*roots)
    seen = set(found)
    for symbol in found:
        new = [inner for inner in symbols_in(formulas.get(symbol, 0.0)) if inner not in seen]
        seen.update(new)
        found += new
    return found


def substitute(expr: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    if isinstance(expr, Op):
        return Op(expr.head, tuple(substitute(arg, values) for arg in expr.args))
    return values.get(expr, expr) if isinstance(expr, Symbol) else expr


def spell(expr: Expr, name_of: Callable[[Symbol], str], least: int = _CONDITIONAL) -> str:
    """As text, in brackets if it binds less tightly than `least`."""
    text, level = _spell(expr, name_of)
    return text if level >= least else f"({text})"


def _spell_number(value: float) -> tuple[str, int]:
    if not math.isfinite(value):
        return ("0/0" if math.isnan(value) else "1/0" if value > 0 else "-1/0"), _PRODUCT
    return repr(value + 0.0).removesuffix(".0"), _SIGNED if value < 0 else _ATOM


def _spell(expr: Expr, name_of: Callable[[Symbol], str]) -> tuple[str, int]:
    if isinstance(expr, Symbol):
        return name_of(expr), _ATOM
    if not isinstance(expr, Op):
        return _spell_number(expr)
    head, args = expr.head, expr.args

    def inner(arg: Expr, least: int) -> str:
        return spell(arg, name_of, least)

    def term(arg: Expr) -> str:
        if isinstance(arg, float) and arg < 0:
            return f" - {inner(-arg, _PRODUCT)}"
        negated = operands(arg, "neg")
        return f" - {inner(negated[0], _PRODUCT)}" if negated else f" + {inner(arg, _PRODUCT)}"

    def factor(arg: Expr) -> str:
        divisor = operands(arg, "over")
        return f"/{inner(divisor[0], _POWER)}" if divisor else f"*{inner(arg, _POWER)}"

    match head:
        case "+":
            return inner(args[0], _SUM) + "".join(map(term, args[1:])), _SUM
        case "*":
            return inner(args[0], _PRODUCT) + "".join(map(factor, args[1:])), _PRODUCT
        case "neg":
            text, level = _spell(args[0], name_of)
            is_bare = level >= _PRODUCT and not text.startswith("-")
            return (f"-{text}", min(level, _SIGNED)) if is_bare else (f"-({text})", _SIGNED)
        case "^":
            return f"{inner(args[0], _ATOM)}^{inner(args[1], _ATOM)}", _POWER
        case "rate":
            return f"{inner(args[0], _ATOM)}'", _ATOM
        case "if":
            return f"{inner(args[1], _OR)} if {inner(args[0], _OR)} else {inner(args[2], _CONDITIONAL)}", _CONDITIONAL
        case "not":
            return f"not {inner(args[0], _SUM)}", _NOT
        case "and" | "or":
            return f" {head} ".join(inner(arg, _NOT) for arg in args), _AND if head == "and" else _OR
        case str() if head in COMPARISONS:
            return f" {head} ".join(inner(arg, _SUM) for arg in args), _COMPARISON
    callee = name_of(head) if isinstance(head, Symbol) else head
    return f"{callee}({', '.join(inner(arg, _CONDITIONAL) for arg in args)})", _ATOM
