"""What MathML's operators mean, for CellML and SBML alike."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

from .expression import Expr, add, conditional, divide, multiply, negate, op, remainder, subtract, truth
from .place import Place

CONSTANTS = {
    "pi": math.pi,
    "exponentiale": math.e,
    "true": 1.0,
    "false": 0.0,
    "infinity": math.inf,
    "notanumber": math.nan,
}
_RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_TRIGONOMETRY = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_DIRECT = (
    {name: name for name in (*_TRIGONOMETRY, "exp", "ln", "abs", "floor")}
    | {f"arc{name}": f"a{name}" for name in _TRIGONOMETRY}
    | {"ceiling": "ceil"}
)
_RECIPROCALS = dict(zip(("csc", "sec", "cot", "csch", "sech", "coth"), _TRIGONOMETRY, strict=True))


def _root(degree: Expr, x: Expr) -> Expr:
    if degree in (2, 3):
        return op("sqrt" if degree == 2 else "cbrt", x)
    return op("^", x, divide(1.0, degree))


def _quotient(left: Expr, right: Expr) -> Expr:
    ratio = divide(left, right)
    return multiply(op("sign", ratio), op("floor", op("abs", ratio)))


_UNARY: dict[str, Callable[[Expr], Expr]] = {
    "minus": negate,
    "not": lambda x: op("not", truth(x)),
    "root": lambda x: op("sqrt", x),
    "log": lambda x: op("log10", x),
    "factorial": lambda x: op("round", op("gamma", add(x, 1.0))),
}
_BINARY: dict[str, Callable[[Expr, Expr], Expr]] = {
    "minus": subtract,
    "divide": divide,
    "power": lambda x, y: op("^", x, y),
    "root": _root,
    "log": lambda base, x: op("log10", x) if base == 10 else divide(op("ln", x), op("ln", base)),
    "rem": remainder,
    "quotient": _quotient,
    "implies": lambda x, y: op("or", op("not", truth(x)), truth(y)),
}


def _piecewise(args: Sequence[Expr]) -> Expr:
    # Where no piece applies the value is undefined.
    result = args[-1] if len(args) % 2 else math.nan
    for value, test in reversed(list(zip(args[::2], args[1::2], strict=False))):
        result = conditional(test, value, result)
    return result


def apply(name: str, args: Sequence[Expr], place: Place) -> Expr:
    """A degree or base comes first in `args`. The pieces of a piecewise come as value, test, value, test."""
    count = len(args)
    if name in ("plus", "times"):
        return add(*args) if name == "plus" else multiply(*args)
    if name in ("and", "or"):
        return op(name, *map(truth, args)) if count > 1 else truth(args[0]) if args else float(name == "and")
    if name == "xor":
        return reduce(lambda x, y: op("!=", x, y), map(truth, args)) if args else 0.0
    if name == "piecewise":
        return _piecewise(args)
    if name in ("min", "max") and args:
        return op(name, *args) if count > 1 else args[0]
    if name in _RELATIONS and args:
        return op(_RELATIONS[name], *args) if count > 1 else 1.0
    if count == 2 and name in _BINARY:
        return _BINARY[name](*args)
    if count == 1:
        if name in _UNARY:
            return _UNARY[name](*args)
        if name in _DIRECT:
            return op(_DIRECT[name], *args)
        if name in _RECIPROCALS:
            return divide(1.0, op(_RECIPROCALS[name], *args))
        if name.removeprefix("arc") in _RECIPROCALS:
            return op(f"a{_RECIPROCALS[name[3:]]}", divide(1.0, *args))
    raise place.refusal(f"the MathML operator {name} with {count} argument{'s' * (count != 1)}")
