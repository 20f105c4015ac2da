"""XPPAUT's `.ode` files."""

import math
import re
from dataclasses import replace

from ..._errors import warn
from ..document import Document
from ..expression import TIME, Expr, Symbol, negate, op, operands, reach, substitute, symbols_in
from ..place import Place
from .formulas import NUMBER, Scope, parse
from .lines import Statement, assignments_in, read_statements

_CONSTANT_KINDS = ("par", "number", "derived")
_VALUE_KINDS = (*_CONSTANT_KINDS, "rate", "fixed", "solve")
_GLOBAL = re.compile(r"([+-]?[01])\s+(\{[^{}]*\}|[^{}]+)\s*\{([^{}]*)\}")
_DEFAULT_TOTAL = 20.0


def convert_xpp(text: str, file: str) -> str:
    return _Converter(text, file).text()


def _leading_number(text: str, place: Place) -> tuple[float, str]:
    """Like XPPAUT, takes the number that the text begins with, or 0. The note says so if that loses something."""
    found = re.match(rf"[+-]?{NUMBER}", text, re.ASCII)
    value = float(found[0]) if found else 0.0
    if not math.isfinite(value):
        raise place.error(f"{text} is too large a number.")
    return value, f"XPPAUT reads {text} as {value:g}" if text[found.end() if found else 0 :].strip("; ") else ""


def _noted(statement: Statement, surprise: str) -> str:
    """A value that is not what it looks like gets a warning as well as a comment."""
    if surprise:
        warn([str(statement.place.error(f"{surprise}. So does odesweep: check the value of {statement.name}."))])
    return f"{statement.note} {surprise}"


def _sides(condition: Expr) -> tuple[Expr, Expr]:
    """`a - b` as a and b."""
    terms = operands(condition, "+")
    if len(terms) == 2 and (isinstance(terms[1], float) or operands(terms[1], "neg")):
        return terms[0], (operands(terms[1], "neg") or [negate(terms[1])])[0]
    return condition, 0.0


class _Converter:
    def __init__(self, text: str, file: str) -> None:
        self.place = Place(file)
        self.document = Document()
        self.scope = Scope()
        self.statements = read_statements(text, file)
        self.kinds: dict[Symbol, str] = {}
        self.starts: dict[Symbol, Statement] = {}
        self.bodies: dict[Symbol, Expr] = {}
        self.fixed: dict[Symbol, Expr] = {}
        self.options: dict[str, tuple[str, Place]] = {}
        self.event_targets: dict[Symbol, Place] = {}

    def text(self) -> str:
        self._declare()
        self._read_options()
        # Sums and shifts fix the constants that they use, so every formula is read before any is written.
        formulas = [self._formula(statement) for statement in self.statements]
        self.fixed = {
            self._symbol(each): formula
            for each, formula in zip(self.statements, formulas, strict=True)
            if each.kind == "fixed"
        }
        events = {each: self._event(each) for each in self.statements if each.kind == "global"}
        starts = {symbol: self._start(statement) for symbol, statement in self.starts.items()}
        for symbol, place in self.event_targets.items():
            if symbol in self.scope.frozen:
                raise place.refusal(f"an event that changes {symbol.wish}, which a sum or shift depends on,")
        self.document.comment(f"From {self.place.file}")
        for statement, formula in zip(self.statements, formulas, strict=True):
            if statement in events:
                self._write_event(statement, *events[statement])
            else:
                self._write(statement, formula, starts)
        self._write_time()
        self.document.replace({symbol: self.scope.evaluate(symbol) for symbol in self.scope.frozen})
        return self.document.text()

    def _declare(self) -> None:
        scope = self.scope
        everything = " ".join(each.text for each in self.statements if each.kind != "comment")
        for index, each in enumerate(self.statements):
            # Unless it is called, u(t)=... is a variable: an integral equation without an integral.
            is_of_time = [name.lower() for name in each.arguments] == ["t"]
            if is_of_time and not re.search(rf"\b{each.name}\s*\(", everything, re.IGNORECASE):
                each = self.statements[index] = replace(each, kind="fixed")
            if each.kind not in (*_VALUE_KINDS, "function"):
                continue
            name = each.name.lower()
            if name in scope.values or name in scope.functions or name == "t":
                raise each.place.error(f"{each.name} is defined already.")
            symbol = self.document.symbol(each.name)
            self.kinds[symbol] = each.kind
            if each.kind == "function":
                scope.functions[name] = symbol, len(each.arguments)
            else:
                scope.values[name] = symbol
            if each.kind in ("par", "number"):
                scope.constants[symbol] = _leading_number(each.text, each.place)[0]
        if not self.kinds:
            raise self.place.error("there is no model in this file.")
        scope.rows = [self._of_kind("rate") + self._of_kind("fixed"), self._of_kind(*_CONSTANT_KINDS)]
        for each in self.statements:
            if each.kind == "derived":
                scope.constants[self._symbol(each)] = parse(each.text, scope, each.place)
            elif each.kind in ("init", "start"):
                target = scope.values.get(each.name.lower())
                if target is None or self.kinds[target] not in ("rate", "solve"):
                    raise each.place.error(f"{each.name} has an initial value, but no differential equation.")
                self.starts[target] = each

    def _of_kind(self, *kinds: str) -> list[Symbol]:
        return [symbol for symbol, kind in self.kinds.items() if kind in kinds]

    def _symbol(self, statement: Statement) -> Symbol:
        return self.scope.values[statement.name.lower()]

    def _read_options(self) -> None:
        for each in self.statements:
            if each.kind == "options":
                self.options |= {name.lower(): (value, each.place) for name, value in assignments_in(each.text)}
        for name, (value, place) in self.options.items():
            if name.startswith("meth") and value.lower().startswith(("d", "0")):
                raise place.refusal("a difference equation (meth=discrete)")
            if name == "fold":
                raise place.refusal("a variable on a torus (fold)")

    def _option(self, name: str, default: float) -> float:
        return _leading_number(*self.options[name])[0] if name in self.options else default

    def _formula(self, statement: Statement) -> Expr:
        if statement.kind == "function":
            local = {name.lower(): Symbol(name) for name in statement.arguments}
            if len(local) < len(statement.arguments):
                raise statement.place.error(f"{statement.name} has two arguments of one name.")
            symbol = self.scope.functions[statement.name.lower()][0]
            self.bodies[symbol] = parse(statement.text, self.scope, statement.place, local)
            return op("function", self.bodies[symbol], *local.values())
        if statement.kind in ("rate", "fixed", "aux", "balance", "derived"):
            return parse(statement.text, self.scope, statement.place)
        return (
            parse(statement.text, self.scope, statement.place) if statement.kind == "solve" and statement.text else 0.0
        )

    def _varies(self, formula: Expr) -> bool:
        sources = reach([formula], self.bodies | self.fixed)
        return any(each is TIME or self.kinds.get(each) in ("rate", "solve") for each in sources)

    def _start(self, statement: Statement) -> tuple[Expr, str]:
        # Only for an array does XPPAUT evaluate a formula here.
        if statement.kind == "start" and statement.is_from_array:
            formula = parse(statement.text, self.scope, statement.place)
            if self._varies(formula):
                raise statement.place.refusal("an initial value that depends on a variable")
            return formula, ""
        if statement.kind == "start" and re.match(r"\s+-|\s*\+", statement.text):
            return 0.0, f"XPPAUT reads {statement.text.strip()} as 0: it takes no + here, and no space before a -"
        return _leading_number(statement.text.strip(), statement.place)

    def _write(self, statement: Statement, formula: Expr, starts: dict[Symbol, tuple[Expr, str]]) -> None:
        document, kind, note = self.document, statement.kind, statement.note
        if kind == "comment" and not statement.text:
            document.blank()
        elif kind in ("comment", "options"):
            document.comment(f"{'@ ' * (kind == 'options')}{statement.text} {note}")
        elif kind == "function":
            body, *arguments = operands(formula, "function")
            document.function(self.scope.functions[statement.name.lower()][0], symbols_in(*arguments), body, note)
        elif kind == "balance":
            document.balance(formula)
        elif kind == "aux":
            # `aux i=i` only asks for a value to be shown.
            if formula is not self.scope.values.get(statement.name.lower()):
                document.value(document.symbol(statement.name), formula, note=note)
        elif kind in _CONSTANT_KINDS:
            self._write_constant(statement, formula)
        elif kind == "fixed":
            document.value(self._symbol(statement), formula, note=note)
        elif kind == "solve":
            document.unknown(self._symbol(statement), starts.get(self._symbol(statement), (formula,))[0])
        elif kind == "rate":
            document.rate(self._symbol(statement), formula, note)
            if self._symbol(statement) not in starts:
                document.start(self._symbol(statement), 0.0)
        elif self.starts[symbol := self._symbol(statement)] is statement and self.kinds[symbol] == "rate":
            document.start(symbol, starts[symbol][0], note=_noted(statement, starts[symbol][1]))

    def _write_constant(self, statement: Statement, formula: Expr) -> None:
        symbol = self._symbol(statement)
        if symbol in self.scope.frozen:
            self.document.comment(f"{statement.name} = {statement.text} is written out, as a sum or shift rests on it.")
        elif statement.kind == "derived":
            if self._varies(formula):
                raise statement.place.refusal("a derived parameter that depends on a variable")
            self.document.value(symbol, formula, note=statement.note)
        else:
            value, note = _leading_number(statement.text, statement.place)
            is_constant = statement.kind == "number" and symbol not in self.event_targets
            write = self.document.constant if is_constant else self.document.value
            write(symbol, value, note=_noted(statement, note))

    def _event(self, statement: Statement) -> tuple[int, Expr, dict[Symbol, Expr], bool]:
        place, found = statement.place, _GLOBAL.fullmatch(statement.text)
        if not found:
            raise place.error("an event is written global SIGN CONDITION {NAME=FORMULA; ...}.")
        actions: dict[Symbol, Expr] = {}
        stops = False
        for item in filter(str.strip, found[3].split(";")):
            name, _, text = (part.strip() for part in item.partition("="))
            value, target = parse(text, self.scope, place), self.scope.values.get(name.lower())
            if target is None and name.lower() == "arret" and isinstance(value, float):
                stops = value > 0
                continue
            if target is None and name.lower() == "out_put":
                continue
            if target is None or self.kinds[target] not in ("rate", "par", "number"):
                raise place.refusal(f"an event that sets {name}, which is no variable or parameter,")
            # An action sees the variables that earlier ones set, but parameters and fixed values as they were.
            earlier = {each: new for each, new in actions.items() if self.kinds[each] == "rate"}
            called = [self.bodies[each] for each in symbols_in(value) if each in self.bodies]
            if earlier.keys() & set(reach(called, self.bodies)):
                raise place.refusal("an event that calls a function of a variable that it has just set")
            actions[target] = substitute(value, earlier)
            self.event_targets[target] = place
        return int(found[1]), parse(found[2].strip("{} \t"), self.scope, place), actions, stops

    def _write_event(
        self, statement: Statement, sign: int, condition: Expr, actions: dict[Symbol, Expr], stops: bool
    ) -> None:
        left, right = _sides(condition)
        if not (actions or stops):
            self.document.comment(f"global {statement.text}")
        elif sign:
            self.document.when(op(">=" if sign > 0 else "<=", left, right), actions.items(), statement.note, stops)
        elif left is TIME and math.isfinite(self.scope.evaluate(right)):
            self.document.at(right, actions.items(), statement.note, stops)
        else:
            raise statement.place.refusal("global 0, which fires only if a step lands exactly on zero,")

    def _write_time(self) -> None:
        start, total = self._option("t0", 0.0), abs(self._option("total", _DEFAULT_TOTAL))
        self.document.time(start, start + math.copysign(total, self._option("dt", 1.0)))
        transient = abs(self._option("trans", 0.0)) - abs(start)
        if "trans" in self.options and start >= 0 and 0 < transient < total:
            self.document.settle(transient)
