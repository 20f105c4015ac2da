"""CellML 1.0, 1.1 and 2.0.

libcellml parses and flattens. Its analyser is not used: it rejects many published models over details, such as a
missing interface, that do not touch their meaning.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

from ..._errors import warn
from ..document import Document
from ..expression import TIME, Expr, Symbol, divide, multiply, op, operands, reach, subtract, symbols_in, walk
from ..markup import Element, XmlFile, parse_xml
from ..mathml import CONSTANTS, apply
from ..place import Place
from ..units import Numerals, write_time
from .files import components_of, read_model
from .units import CellmlUnits, units_name

Key = tuple[str, str]


@dataclass(eq=False)
class _Quantity:
    """Connected variables. Its value is in the units of `home`, the one that defines it."""

    members: list[Key]
    home: Key
    initial: str
    symbol: Symbol = field(default_factory=lambda: Symbol(""))
    is_state: bool = False
    equation: "_Equation | None" = None
    inputs: list["_Quantity"] = field(default_factory=list)

    def feeds(self, others: list["_Quantity"]) -> bool:
        """Whether defining it by `others` would close a loop, which needs an algebraic equation instead."""
        seen, pending = set(others), list(others)
        while pending and self not in seen:
            new = set(pending.pop().inputs) - seen
            seen |= new
            pending += new
        return self in seen


@dataclass(eq=False)
class _Equation:
    component: str
    sides: list[Element]
    defines: _Quantity | None = None


def convert_cellml(file: XmlFile) -> str:
    return _Converter(file).text()


def _operator(element: Element) -> str:
    return element.children[0].tag if element.tag == "apply" and element.children else ""


def _content(element: Element) -> Element:
    return _content(element.children[0]) if element.tag == "semantics" and element.children else element


class _Converter:
    def __init__(self, file: XmlFile) -> None:
        self.file = file
        self.model = read_model(file)
        self.document = Document()
        self.units = CellmlUnits(self.model, file.place())
        self.numerals = Numerals(self.document)
        self.lines = {each.attributes.get("name"): each.line for each in file.root.named("component")}
        self.components = {each.name(): each for each in components_of(self.model)}
        if len(self.components) < len(components_of(self.model)):
            raise file.place().refusal("a pair of imported components with one name")
        self.variables = {
            (name, variable.name()): variable
            for name, component in self.components.items()
            for variable in map(component.variable, range(component.variableCount()))
        }
        self.quantity_of: dict[Key, _Quantity] = {}
        self.quantities = [self._connect(key) for key in self.variables if key not in self.quantity_of]
        self.undeclared: dict[Key, Symbol] = {}
        self.time: _Quantity | None = None
        self.equations = [equation for name in self.components for equation in self._equations(name)]

    def text(self) -> str:
        self._assign_equations()
        self._name()
        formulas = {equation: self._formula(equation) for equation in self.equations}
        starts = {each: self._start(each) for each in self.quantities if each.initial}
        unknowns = self._unknowns(formulas)
        used = set(symbols_in(*formulas.values(), *starts.values()))
        document = self.document
        document.comment(f"{self.model.name()}, from {self.file.path.name}")
        titles = [each for each in self.file.root.descendants() if each.tag == "title" and each.texts[0].strip()]
        document.comment(titles[0].texts[0] if titles else "")
        for component in self.components:
            own = [each for each in self.quantities if each.home[0] == component and each is not self.time]
            equations = [each for each in self.equations if each.component == component]
            if own or equations:
                document.heading(component)
            for quantity in own:
                self._declare(quantity, starts.get(quantity), quantity in unknowns, quantity.symbol in used)
            for equation in equations:
                if not equation.defines:
                    document.balance(formulas[equation])
                elif equation.defines.is_state:
                    document.rate(equation.defines.symbol, formulas[equation])
                else:
                    document.value(equation.defines.symbol, formulas[equation], *self._unit(equation.defines))
        self.numerals.write()
        self._write_undeclared()
        if self.time:
            start = starts.get(self.time, 0.0)
            if not isinstance(start, float):
                raise self._place(self.time.home[0]).refusal("a start time that is not a number")
            write_time(document, start, self._unit(self.time)[0])
        return document.text()

    def _declare(self, quantity: _Quantity, start: Expr | None, is_unknown: bool, is_used: bool) -> None:
        (component, name), (unit, note) = quantity.home, self._unit(quantity)
        if is_unknown:
            self.document.unknown(quantity.symbol, 1.0 if start is None else start, unit)
        elif quantity.equation and not quantity.is_state:
            if start is not None:
                self.document.comment(f"The equation of {name} replaces its initial value, {quantity.initial}.")
        elif start is not None:
            (self.document.start if quantity.is_state else self.document.value)(quantity.symbol, start, unit, note)
        elif is_used or quantity.is_state:
            raise self._place(component).error(f"{name} has no initial value.")
        else:
            self.document.comment(f"{name} has no value, and nothing uses it.")

    def _place(self, component: str) -> Place:
        return self.file.place(self.lines.get(component), f"component {component}")

    def _unit(self, quantity: _Quantity) -> tuple[str, str]:
        """Its label, or else a note with its name."""
        name = units_name(self.variables[quantity.home])
        label = self.units.label(name)
        return label, "" if label else name

    def _connect(self, first: Key) -> _Quantity:
        members = [first]
        for key in members:
            variable = self.variables[key]
            for other in map(variable.equivalentVariable, range(variable.equivalentVariableCount())):
                other_key = (other.parent().name() if other.parent() else "", other.name())
                if other_key not in self.variables:
                    raise self._place(key[0]).error(f"{key[1]} is connected to a variable that does not exist.")
                if other_key not in members:
                    members.append(other_key)
        started = [key for key in members if self.variables[key].initialValue()]
        if len(started) > 1:
            raise self._place(started[0][0]).error(f"{started[0][1]} has an initial value in {started[1][0]} too.")
        home = started[0] if started else min(members, key=self._busyness)
        quantity = _Quantity(members, home, self.variables[home].initialValue())
        self.quantity_of.update(dict.fromkeys(members, quantity))
        return quantity

    def _busyness(self, key: Key) -> tuple[bool, int]:
        """Time has no definition. By custom it comes from a component that holds little else."""
        component = self.components[key[0]]
        return bool(component.math()), component.variableCount()

    def _equations(self, component: str) -> list[_Equation]:
        text = self.components[component].math()
        root = parse_xml(f'<all xmlns:cellml="cellml">{text}</all>', f"The mathematics of {component}")
        equations = []
        for element in (_content(child) for block in root.children for child in block.children):
            if _operator(element) != "eq" or len(element.children) != 3:
                raise self._place(component).refusal(f"<{_operator(element) or element.tag}> in place of an equation")
            equations.append(_Equation(component, [_content(side) for side in element.children[1:]]))
        for element in root.descendants():
            if _operator(element) == "diff":
                state, time = (self.quantity_of[key] for key in self._derivative(element, component))
                if self.time not in (None, time) or state is time:
                    raise self._place(component).refusal("a second variable of integration")
                self.time, state.is_state = time, True
        return equations

    def _key(self, element: Element, component: str) -> Key:
        key = component, element.texts[0].strip()
        if key not in self.variables:
            raise self._place(component).error(f"there is no variable {key[1]}.")
        return key

    def _derivative(self, element: Element, component: str) -> tuple[Key, Key]:
        for degree in (each for each in element.descendants() if each.tag == "degree"):
            if self._only(degree, component) != 1:
                raise self._place(component).refusal("a derivative of higher order")
        states, times = element.named("ci"), [ci for bound in element.named("bvar") for ci in bound.named("ci")]
        if len(states) != 1 or len(times) != 1:
            raise self._place(component).refusal("a derivative of anything but one variable")
        return self._key(states[0], component), self._key(times[0], component)

    def _assign_equations(self) -> None:
        """Finds what each equation defines, and turns it so that this stands on the left."""
        for kind, side in (("rate", 0), ("rate", 1), ("value", 0), ("value", 1), ("overriding", 0)):
            for equation in self.equations:
                element, component = equation.sides[side], equation.component
                is_rate = _operator(element) == "diff"
                if equation.defines or not (is_rate if kind == "rate" else element.tag == "ci"):
                    continue
                key = self._derivative(element, component)[0] if is_rate else self._key(element, component)
                quantity = self.quantity_of[key]
                if quantity.equation or quantity is self.time or quantity.is_state != is_rate:
                    continue
                if quantity.initial and not is_rate and (kind != "overriding" or self._has_undefined(equation)):
                    continue
                if not is_rate:
                    inputs = [self.quantity_of[each] for each in self._keys(equation.sides[1 - side], component)]
                    if quantity.feeds(inputs):
                        continue
                    quantity.home, quantity.inputs = key, inputs
                equation.defines, quantity.equation = quantity, equation
                if side:
                    equation.sides.reverse()

    def _keys(self, side: Element, component: str) -> list[Key]:
        keys = ((component, each.texts[0].strip()) for each in (side, *side.descendants()) if each.tag == "ci")
        return [key for key in keys if key in self.variables]

    def _has_undefined(self, equation: _Equation) -> bool:
        used = (self.quantity_of[key] for key in self._keys(equation.sides[1], equation.component))
        return any(not (each.initial or each.equation or each is self.time) for each in used)

    def _name(self) -> None:
        named = [each for each in self.quantities if each is not self.time]
        counts = Counter(each.home[1] for each in named)
        for quantity in sorted(named, key=lambda each: counts[each.home[1]] > 1):
            name = quantity.home[1]
            quantity.symbol = self.document.symbol(name if counts[name] == 1 else "_".join(quantity.home))
        if self.time:
            self.time.symbol = TIME

    def _unknowns(self, formulas: dict[_Equation, Expr]) -> list[_Quantity]:
        """What the equations that define nothing by themselves are solved for."""
        rateless = {op("rate", each.symbol) for each in self.quantities if each.is_state and not each.equation}
        implicit = [each for each in self.equations if not each.defines]
        algebraic = [
            equation
            for equation in implicit
            if not any(operands(expr, "rate") and expr in rateless for expr in walk(formulas[equation]))
        ]
        if len(implicit) - len(algebraic) != len(rateless):
            raise self.file.place().error("the equations do not give each derivative exactly once.")
        if not algebraic:
            return []
        defined = {each.defines.symbol: formulas[each] for each in self.equations if each.defines}
        residuals = [formulas[each] for each in algebraic]
        direct, indirect = set(symbols_in(*residuals)), set(reach(residuals, defined))
        free = [each for each in self.quantities if not (each.equation or each.is_state or each is self.time)]
        valueless = [each for each in free if each.symbol in indirect and not each.initial]
        # An initial value may be a guess, but only if that leaves no choice.
        for unknowns in (valueless, [each for each in free if each.symbol in direct or each in valueless]):
            if len(unknowns) == len(algebraic):
                return unknowns
        raise self._place(algebraic[0].component).refusal(
            "an implicit or repeated equation whose unknown is not evident"
        )

    def _scale(self, key: Key) -> float:
        return self.units.conversion(self.variables[self.quantity_of[key].home], self.variables[key])

    def _rate_scale(self, element: Element, component: str) -> float:
        state, time = self._derivative(element, component)
        return float(f"{self._scale(state) / self._scale(time):.14g}")

    def _reference(self, key: Key) -> Expr:
        return multiply(self._scale(key), self.quantity_of[key].symbol)

    def _undeclared(self, key: Key) -> Symbol:
        if key not in self.undeclared:
            self.undeclared[key] = self.document.symbol(key[1])
        return self.undeclared[key]

    def _write_undeclared(self) -> None:
        """Converters from other formats leave such names behind. As parameters, the user can supply them."""
        if not self.undeclared:
            return
        self.document.heading("Used in the file but never declared there: give these their values")
        for symbol in self.undeclared.values():
            self.document.value(symbol, 0.0)
        names = ", ".join(".".join(key) for key in self.undeclared)
        warn([f"{self.file.path.name} uses {names} without declaring them. They are parameters, 0 until you set them."])

    def _start(self, quantity: _Quantity) -> Expr:
        component, name = next(key for key in quantity.members if self.variables[key].initialValue())
        key, place = (component, quantity.initial.strip()), self._place(component)
        if key not in self.variables:
            return self._number(quantity.initial, place)
        source = self.quantity_of[key]
        if not quantity.is_state and (source.is_state or source.equation or source is self.time):
            raise place.refusal(f"the constant {name}, which starts from a computed variable,")
        return self._reference(key)

    def _formula(self, equation: _Equation) -> Expr:
        (left, right), component = equation.sides, equation.component
        formula = self._read(right, component)
        if not equation.defines:
            return subtract(self._read(left, component), formula)
        return divide(formula, self._rate_scale(left, component)) if equation.defines.is_state else formula

    @staticmethod
    def _number(text: str, place: Place) -> float:
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise place.error(f"{text.strip()!r} is not a finite number.")

    def _only(self, parent: Element, component: str) -> Expr:
        if len(parent.children) != 1:
            raise self._place(component).error(f"<{parent.tag}> must hold one expression.")
        return self._read(parent.children[0], component)

    def _literal(self, element: Element, place: Place, is_factor: bool) -> Expr:
        kind, texts = element.attributes.get("type", "real"), [text.strip() for text in element.texts]
        if element.attributes.get("base", "10") == "10":
            if kind == "rational" and len(texts) == 2:
                return divide(self._number(texts[0], place), self._number(texts[1], place))
            if (kind, len(texts)) in (("real", 1), ("integer", 1), ("double", 1), ("e-notation", 2)):
                value = self._number("e".join(texts), place)
                name = next((text for key, text in element.attributes.items() if key.endswith("units")), "")
                return self.numerals.factor(value, name, self.units.label(name)) if name and is_factor else value
        raise place.refusal(f"this form of number (<cn> of type {kind})")

    def _read(self, element: Element, component: str, is_factor: bool = False) -> Expr:
        element, place = _content(element), self._place(component)
        name = _operator(element)
        if element.tag == "ci":
            key = component, element.texts[0].strip()
            return self._reference(key) if key in self.variables else self._undeclared(key)
        if element.tag == "cn":
            return self._literal(element, place, is_factor)
        if element.tag in CONSTANTS:
            return CONSTANTS[element.tag]
        if element.tag == "piecewise":
            pieces, otherwise = element.named("piece"), element.named("otherwise")[:1]
            if len(pieces + otherwise) < len(element.children) or any(len(each.children) != 2 for each in pieces):
                raise place.error("a <piecewise> must hold pieces of a value and a test, and at most one otherwise.")
            args = [self._read(child, component) for piece in pieces for child in piece.children]
            return apply("piecewise", args + [self._only(each, component) for each in otherwise], place)
        if name == "diff":
            state = self.quantity_of[self._derivative(element, component)[0]]
            return multiply(self._rate_scale(element, component), op("rate", state.symbol))
        if not name:
            raise place.refusal(f"the MathML element <{element.tag}>")
        qualifier = {"root": "degree", "log": "logbase"}.get(name, "")
        is_factor = name in ("times", "divide") or (is_factor and name in ("minus", "plus", "power"))
        args = [self._read(child, component, is_factor) for child in element.children[1:] if child.tag != qualifier]
        return apply(name, [self._only(each, component) for each in element.named(qualifier)] + args, place)
