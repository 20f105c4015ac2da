"""libsbml's formulas as ours."""

from collections.abc import Callable, Mapping
from typing import Any

from ..._errors import require
from ..expression import TIME, Expr, Symbol, op
from ..mathml import CONSTANTS, apply
from ..place import Place

# The value that SBML Level 3 fixes, which is not today's.
AVOGADRO = 6.02214179e23


class MathReader:
    def __init__(
        self,
        symbols: Mapping[str, Symbol],
        rate_of: Callable[[Symbol, Place], Expr],
        factor: Callable[[float, str], Expr],
    ) -> None:
        self._libsbml = require("libsbml", "sbml")
        self._numbers = {getattr(self._libsbml, f"AST_{kind}") for kind in ("INTEGER", "REAL", "REAL_E", "RATIONAL")}
        self._symbols = symbols
        self._rate_of = rate_of
        self._factor = factor
        self.arities: dict[str, int] = {}

    def read(self, node: Any, place: Place, local: Mapping[str, Symbol] | None = None) -> Expr:
        libsbml, kind = self._libsbml, node.getType()
        if kind in self._numbers:
            is_scientific = kind == libsbml.AST_REAL_E and "e" not in repr(node.getMantissa())
            # libsbml multiplies by a power of ten, which can change the last digit.
            return float(f"{node.getMantissa()!r}e{node.getExponent()}" if is_scientific else node.getValue())
        name = node.getName()
        if kind == libsbml.AST_NAME_TIME:
            return TIME
        if kind == libsbml.AST_NAME_AVOGADRO:
            return AVOGADRO
        if kind == libsbml.AST_NAME:
            symbol = (local or {}).get(name) or self._symbols.get(name)
            if symbol is None or (self.arities.get(name) and name not in (local or {})):
                raise place.error(f"{name} is not defined.")
            return symbol
        if kind == libsbml.AST_FUNCTION_DELAY:
            raise place.refusal("the delay function")
        if kind != libsbml.AST_FUNCTION and name in CONSTANTS:
            return CONSTANTS[name]
        children = self._children(node)
        args = [self.read(child, place, local) for child in children]
        if kind in (libsbml.AST_TIMES, libsbml.AST_DIVIDE):
            args = [
                self._factor(arg, child.getUnits()) if isinstance(arg, float) and child.isSetUnits() else arg
                for arg, child in zip(args, children, strict=True)
            ]
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            if len(args) != 1 or not isinstance(args[0], Symbol):
                raise place.error("rateOf takes one name.")
            return self._rate_of(args[0], place)
        if kind == libsbml.AST_FUNCTION:
            if self.arities.get(name) != len(args):
                raise place.error(f"there is no function {name} with {len(args)} arguments.")
            return op(self._symbols[name], *args) if args else self._symbols[name]
        if kind in (libsbml.AST_POWER, libsbml.AST_FUNCTION_POWER):
            return apply("power", args, place)
        return apply(str(node.getOperatorName() if node.isOperator() else name), args, place)

    def _children(self, node: Any) -> list[Any]:
        """libsbml nests a long sum or product to the left. This undoes that without recursion."""
        kind = node.getType()
        is_chain = kind in (self._libsbml.AST_PLUS, self._libsbml.AST_TIMES)
        backward = [node]
        while True:
            parent = backward.pop()
            backward += map(parent.getChild, reversed(range(parent.getNumChildren())))
            if not (is_chain and backward and backward[-1].getType() == kind):
                return backward[::-1]
