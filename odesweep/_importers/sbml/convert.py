"""The core of SBML Levels 2 and 3."""

import math
from dataclasses import dataclass
from typing import Any

from ..document import Document
from ..expression import TIME, Expr, Symbol, add, divide, multiply, negate, op, reach, substitute, subtract, symbols_in
from ..markup import XmlFile
from ..place import Place
from ..units import Numerals, label, write_time
from .events import Event, write_events
from .file import read_document, size_units, substance_units, unit_factors
from .math import MathReader
from .triggers import Equations


@dataclass
class _Quantity:
    symbol: Symbol
    place: Place
    section: str
    unit: str = ""
    note: str = ""
    start: Expr | None = None
    rate: Expr | None = None
    formula: Expr | None = None


def convert_sbml(file: XmlFile) -> str:
    return _Converter(file).text()


def _with_math(elements: Any) -> list[Any]:
    """Level 3 Version 2 lets an element leave out its formula, and then it has no effect."""
    return [element for element in elements if element.isSetMath()]


def _has_math(element: Any) -> bool:
    return element is not None and bool(element.isSetMath())


def _references(reaction: Any) -> list[Any]:
    # libsbml's lists take several times as long to go through.
    return [
        *map(reaction.getReactant, range(reaction.getNumReactants())),
        *map(reaction.getProduct, range(reaction.getNumProducts())),
    ]


class _Converter:
    def __init__(self, file: XmlFile) -> None:
        self.file = file
        # The document owns the memory of everything in it.
        self.source = read_document(file)
        model = self.model = self.source.getModel()
        self.document = Document()
        self.symbols: dict[str, Symbol] = {}
        self.quantities: dict[Symbol, _Quantity] = {}
        self.labels: dict[tuple[str, str | None], str] = {}
        self.numerals = Numerals(self.document)
        self.math = MathReader(self.symbols, self._rate_of, self._factor)
        self.functions: dict[Symbol, tuple[list[Symbol], Expr]] = {}
        # Species that are kept as amounts because their compartment varies: the amount, and that compartment.
        self.amounts: dict[Symbol, tuple[Symbol, Symbol]] = {}
        self.compartment_of_concentration: dict[Symbol, Symbol] = {}

        references = [each for reaction in model.getListOfReactions() for each in _references(reaction)]
        self.elements = [
            *model.getListOfCompartments(),
            *model.getListOfSpecies(),
            *model.getListOfParameters(),
            *(each for each in references if each.isSetId() and model.getLevel() > 2),
        ]
        for element in (*self.elements, *model.getListOfReactions(), *model.getListOfFunctionDefinitions()):
            if element.getId() in self.symbols:
                raise self._place(element).error("this id is used twice.")
            self.symbols[element.getId()] = self.document.symbol(element.getId())

        rules = _with_math(model.getListOfRules())
        self.balances = [rule for rule in rules if rule.isAlgebraic()]
        self.rules = self._by_target([rule for rule in rules if not rule.isAlgebraic()])
        self.initials = self._by_target(_with_math(model.getListOfInitialAssignments()))
        self.events = [event for event in model.getListOfEvents() if _has_math(event.getTrigger())]
        self.assignments = [self._by_target(_with_math(each.getListOfEventAssignments())) for each in self.events]
        self.event_targets = {symbol for assignments in self.assignments for symbol in assignments}
        species = [self._species(reference) for reference in references]
        self.reacting = {self.symbols[each.getId()] for each in species if not each.getBoundaryCondition()}
        self.unknowns: list[Symbol] = []

    def text(self) -> str:
        self._read_functions()
        self._find_unknowns()
        for element in self.elements:
            self._declare(element)
        self._read_rules()
        self._read_reactions()
        self._hold_start_values()
        events = [self._event(index) for index in range(len(self.events)) if self.assignments[index]]
        residuals = [self._read(rule) for rule in self.balances]
        self._write(events, residuals)
        return self.document.text()

    def _place(self, element: Any) -> Place:
        return self.file.place(element.getLine(), f"{element.getElementName()} {element.getId()}".strip())

    def _read(self, element: Any, local: dict[str, Symbol] | None = None) -> Expr:
        return self.math.read(element.getMath(), self._place(element), local)

    def _species(self, reference: Any) -> Any:
        species = self.model.getSpecies(reference.getSpecies())
        if species is None:
            raise self._place(reference).error(f"there is no species {reference.getSpecies()}.")
        return species

    def _by_target(self, elements: list[Any]) -> dict[Symbol, Any]:
        targets = {element.getId() for element in self.elements}
        found = {}
        for element in elements:
            name = element.getSymbol() if element.getElementName() == "initialAssignment" else element.getVariable()
            if name not in targets or self.symbols[name] in found:
                raise self._place(element).error(f"{name} is set twice, or is nothing that can be set.")
            found[self.symbols[name]] = element
        return found

    def _read_functions(self) -> None:
        definitions = [each for each in self.model.getListOfFunctionDefinitions() if each.getBody() is not None]
        self.math.arities = {each.getId(): each.getNumArguments() for each in definitions}
        for each in definitions:
            names = [str(each.getArgument(index).getName()) for index in range(each.getNumArguments())]
            local = {name: Symbol(name) for name in names}
            body = self.math.read(each.getBody(), self._place(each), local)
            self.functions[self.symbols[each.getId()]] = list(local.values()), body

    def _find_unknowns(self) -> None:
        if not self.balances:
            return
        plain = MathReader(self.symbols, lambda symbol, _: symbol, lambda value, _: value)
        plain.arities = self.math.arities
        mentioned = set(symbols_in(*(plain.read(rule.getMath(), self._place(rule)) for rule in self.balances)))
        variables = [self.symbols[each.getId()] for each in self.elements if not each.getConstant()]
        free = [each for each in variables if each in mentioned and each not in self.rules.keys() | self.reacting]
        self.unknowns = [each for each in free if each not in self.event_targets]
        if len(self.unknowns) != len(self.balances):
            raise self._place(self.balances[0]).refusal("an algebraic rule whose unknown is not evident")

    def _varies(self, symbol: Symbol) -> bool:
        return symbol in self.rules or symbol in self.event_targets or symbol in self.unknowns

    def _label(self, name: str, per: str | None = None) -> str:
        if (name, per) not in self.labels:
            below = [] if per is None else unit_factors(self.model, per)
            inverted = [each._replace(exponent=-each.exponent) for each in below]
            self.labels[name, per] = label(unit_factors(self.model, name) + inverted)
        return self.labels[name, per]

    def _factor(self, value: float, unit_name: str) -> Expr:
        return self.numerals.factor(value, unit_name, self._label(unit_name))

    def _add(self, symbol: Symbol, element: Any, section: str, unit: str = "") -> _Quantity:
        name = element.getName() if element.getName() != element.getId() else ""
        self.quantities[symbol] = _Quantity(symbol, self._place(element), section, unit, name)
        return self.quantities[symbol]

    def _declare(self, element: Any) -> None:
        symbol, kind = self.symbols[element.getId()], element.getElementName()
        if kind == "species":
            self._declare_species(element)
        elif kind == "compartment":
            quantity = self._add(symbol, element, "Compartments", self._label(size_units(self.model, element)))
            quantity.start = element.getSize() if element.isSetSize() else 1.0
            if not (element.isSetSize() or symbol in self.initials or symbol in self.rules):
                quantity.note += " (the file gives no size)"
        elif kind == "parameter":
            self._declare_parameter(symbol, element, "Parameters")
        else:
            start = element.getStoichiometry() if element.isSetStoichiometry() else None
            self._add(symbol, element, "Stoichiometries").start = start

    def _declare_parameter(self, symbol: Symbol, element: Any, section: str) -> None:
        quantity = self._add(symbol, element, section, self._label(element.getUnits()))
        quantity.start = element.getValue() if element.isSetValue() else None

    def _declare_species(self, species: Any) -> None:
        name, compartment = species.getId(), self.model.getCompartment(species.getCompartment())
        if compartment is None:
            raise self._place(species).error(f"there is no compartment {species.getCompartment()}.")
        symbol, size = self.symbols[name], self.symbols[compartment.getId()]
        is_amount = species.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0
        substance = substance_units(self.model, species)
        amount_unit, unit = self._label(substance), self._label(substance, size_units(self.model, compartment))
        quantity = self._add(symbol, species, "Species", amount_unit if is_amount else unit)
        amount, concentration = (
            self._add(self.document.symbol(f"{name}_{suffix}"), species, "Amounts and concentrations", its_unit)
            for suffix, its_unit in (("amount", amount_unit), ("conc", unit))
        )
        amount.note = concentration.note = ""
        is_kept_as_amount = self._varies(size) and not (is_amount or symbol in self.rules or symbol in self.unknowns)
        if species.isSetInitialAmount():
            amount.start = quantity.start = species.getInitialAmount()
            if not (is_amount or is_kept_as_amount) and quantity.start:
                quantity.start = divide(self._given(species, "amount", species.getInitialAmount(), amount_unit), size)
        elif species.isSetInitialConcentration():
            amount.start = quantity.start = species.getInitialConcentration()
            if (is_amount or is_kept_as_amount) and quantity.start:
                given = self._given(species, "conc", species.getInitialConcentration(), unit)
                amount.start = quantity.start = multiply(given, size)
        concentration.formula = divide(symbol, size) if is_amount else symbol
        if not is_amount:
            self.compartment_of_concentration[symbol] = size
        if not is_kept_as_amount:
            amount.formula = symbol if is_amount else multiply(symbol, size)
        else:
            self.amounts[symbol] = amount.symbol, size
            amount.section, quantity.formula = "Species", divide(amount.symbol, size)

    def _given(self, species: Any, measure: str, value: float, unit: str) -> Expr:
        """An initial value in the other measure than the species' own. It has a name so that it can have its unit."""
        symbol = self.symbols[species.getId()]
        if symbol in self.initials or (symbol in self.rules and not self.rules[symbol].isRate()):
            return value
        given = self._add(self.document.symbol(f"{symbol.wish}_initial_{measure}"), species, "Initial values", unit)
        given.start, given.note = value, ""
        return given.symbol

    def _stored(self, symbol: Symbol, value: Expr) -> tuple[Symbol, Expr]:
        """What to set, and to what, so that `symbol` has this value."""
        amount, size = self.amounts.get(symbol, (symbol, 1.0))
        return amount, multiply(value, size)

    def _rate_of(self, symbol: Symbol, place: Place) -> Expr:
        if symbol in self.amounts:
            amount, size = self.amounts[symbol]
            inflow = op("rate", amount) if symbol in self.reacting else 0.0
            return divide(subtract(inflow, multiply(symbol, self._rate_of(size, place))), size)
        rule = self.rules.get(symbol)
        is_computed = self.model.getReaction(symbol.wish) is not None or (rule is not None and not rule.isRate())
        if is_computed or symbol not in self.quantities or symbol in self.unknowns:
            raise place.refusal(f"rateOf({symbol.wish}), where {symbol.wish} is computed,")
        return op("rate", symbol) if rule is not None or symbol in self.reacting else 0.0

    def _read_rules(self) -> None:
        for symbol, initial in self.initials.items():
            target, value = self._stored(symbol, self._read(initial))
            self.quantities[target].start = value
        for symbol, rule in self.rules.items():
            if symbol in self.reacting or (symbol in self.event_targets and not rule.isRate()):
                raise self._place(rule).error(f"{symbol.wish} is set by a reaction or an event as well.")
            if rule.isRate():
                self.quantities[symbol].rate = self._read(rule)
            else:
                self.quantities[symbol].formula = self._read(rule)

    def _stoichiometry(self, reference: Any) -> Expr:
        if _has_math(reference.getStoichiometryMath()):
            return self._read(reference.getStoichiometryMath())
        if reference.isSetId() and self.model.getLevel() > 2:
            return self.symbols[reference.getId()]
        if math.isnan(reference.getStoichiometry()):
            raise self._place(reference).error(f"the stoichiometry of {reference.getSpecies()} is not given.")
        return divide(reference.getStoichiometry(), float(reference.getDenominator()))

    def _read_reactions(self) -> None:
        changes: dict[Symbol, list[Expr]] = {symbol: [] for symbol in self.reacting}
        for reaction in self.model.getListOfReactions():
            symbol, law = self.symbols[reaction.getId()], reaction.getKineticLaw()
            if reaction.getFast():
                raise self._place(reaction).refusal("a fast reaction")
            if law is None and _references(reaction):
                raise self._place(reaction).refusal("a reaction without a kinetic law")
            local = {}
            for parameter in map(law.getParameter, range(law.getNumParameters())) if law is not None else ():
                local[parameter.getId()] = self.document.symbol(f"{reaction.getId()}_{parameter.getId()}")
                self._declare_parameter(local[parameter.getId()], parameter, "Reactions")
            formula = self._read(law, local) if _has_math(law) else 0.0
            self._add(symbol, reaction, "Reactions").formula = formula
            for index, reference in enumerate(_references(reaction)):
                change = multiply(self._stoichiometry(reference), symbol)
                is_consumed = index < reaction.getNumReactants()
                changes.get(self.symbols[reference.getSpecies()], []).append(negate(change) if is_consumed else change)
        for species in self.model.getListOfSpecies():
            symbol = self.symbols[species.getId()]
            if symbol not in changes:
                continue
            if species.getConstant():
                raise self._place(species).error("it is constant and no boundary species, but a reaction changes it.")
            factor = species.getConversionFactor() or self.model.getConversionFactor()
            if factor and self.model.getParameter(factor) is None:
                raise self._place(species).error(f"the conversion factor {factor} is not a parameter.")
            rate = multiply(self.symbols.get(factor, 1.0), add(*changes[symbol]))
            if symbol in self.amounts:
                self.quantities[self.amounts[symbol][0]].rate = rate
            else:
                self.quantities[symbol].rate = divide(rate, self.compartment_of_concentration.get(symbol, 1.0))

    def _formulas(self) -> dict[Symbol, Expr]:
        bodies = {symbol: body for symbol, (_, body) in self.functions.items()}
        return bodies | {symbol: each.formula for symbol, each in self.quantities.items() if each.formula is not None}

    def _hold_start_values(self) -> None:
        """Makes a state of whatever events set, and of whatever would otherwise follow a changing value."""
        for symbol in self.event_targets:
            quantity = self.quantities[self._stored(symbol, 0.0)[0]]
            quantity.rate = 0.0 if quantity.rate is None else quantity.rate
        moving = {TIME, *(symbol for symbol, each in self.quantities.items() if each.rate is not None)}
        starts = {
            symbol: each.start
            for symbol, each in self.quantities.items()
            if each.formula is None and each.start is not None and symbol not in self.unknowns
        }
        definitions = starts | self._formulas()
        for symbol, start in starts.items():
            if isinstance(start, float):
                continue
            sources, quantity = reach([start], definitions), self.quantities[symbol]
            if any(each in self.unknowns for each in sources):
                raise quantity.place.refusal("an initial value that depends on an algebraic rule")
            if quantity.rate is None and moving.intersection(sources):
                quantity.rate = 0.0

    def _event(self, index: int) -> Event:
        event = self.events[index]
        place, trigger = self._place(event), event.getTrigger()
        if _has_math(event.getDelay()) and self._read(event.getDelay()) != 0:
            raise place.refusal("an event with a delay")
        if _has_math(event.getPriority()) and len(self.events) > 1:
            raise place.refusal("an event with a priority")
        values = {symbol: self._read(assignment) for symbol, assignment in self.assignments[index].items()}
        slots = {symbol: Symbol(symbol.wish) for symbol in values}
        actions = dict(self._stored(symbol, slot) for symbol, slot in slots.items())
        formulas = self._formulas()
        for symbol, size in self.compartment_of_concentration.items():
            # A concentration under a rate rule keeps its amount when its compartment jumps.
            if symbol not in self.rules or not self.rules[symbol].isRate():
                continue
            if size in slots:
                actions[symbol] = divide(multiply(slots.get(symbol, symbol), size), slots[size])
            elif any(each in actions for each in reach([size], formulas)):
                resized = substitute(self._inline(size), actions)
                actions[symbol] = divide(multiply(slots.get(symbol, symbol), size), resized)
        name = event.getId() or f"event{index + 1}"
        return Event(
            name=name,
            note=event.getName() or name,
            place=place,
            trigger=self._read(trigger),
            values=values,
            actions=actions,
            slots=slots,
            may_fire_at_start=not trigger.getInitialValue(),
            is_persistent=trigger.getPersistent(),
            uses_trigger_time=event.getUseValuesFromTriggerTime(),
        )

    def _inline(self, expr: Expr) -> Expr:
        formulas = {each: self.quantities[each].formula for each in symbols_in(expr) if each in self.quantities}
        return substitute(expr, {each: self._inline(body) for each, body in formulas.items() if body is not None})

    def _equations(self, residuals: list[Expr]) -> Equations:
        rates = {symbol: each.rate for symbol, each in self.quantities.items() if each.rate is not None}
        return Equations(
            formulas=self._formulas() | dict.fromkeys(self.unknowns, add(*residuals)),
            functions=self.functions,
            flowing={TIME, *self.unknowns, *(symbol for symbol, rate in rates.items() if rate != 0)},
            jumping={symbol for symbol, rate in rates.items() if rate == 0},
        )

    def _write(self, events: list[Event], residuals: list[Expr]) -> None:
        document, model = self.document, self.model
        document.comment(f"{model.getName() or model.getId() or 'A model'}, from {self.file.path.name}")
        document.blank()
        for symbol, (arguments, body) in self.functions.items():
            if arguments:
                document.function(symbol, arguments, body)
            else:
                document.value(symbol, body)
        formulas = [expr for each in self.quantities.values() for expr in (each.start, each.rate, each.formula) if expr]
        formulas += [expr for event in events for expr in (event.trigger, *event.values.values())]
        used = set(symbols_in(*formulas, *residuals))
        for section in ("Compartments", "Initial values", "Species", "Parameters", "Stoichiometries", "Reactions"):
            self._write_section(section, used)
        if residuals:
            document.heading("Algebraic rules")
        for residual in residuals:
            document.balance(residual)
        write_events(document, events, self._equations(residuals))
        self.numerals.write()
        self._write_section("Amounts and concentrations", used)
        for constraint in _with_math(model.getListOfConstraints()):
            document.heading(f"The constraint on line {constraint.getLine()} of the file is not checked.")
        write_time(document, 0.0, self._label(model.getTimeUnits() if model.getLevel() > 2 else "time"))

    def _write_section(self, section: str, used: set[Symbol]) -> None:
        document = self.document
        quantities = [each for each in self.quantities.values() if each.section == section]
        if quantities:
            document.heading(section)
        for each in quantities:
            if each.formula is not None:
                document.value(each.symbol, each.formula, each.unit, each.note)
            elif each.symbol in self.unknowns:
                document.unknown(each.symbol, 1.0 if each.start is None else each.start, each.unit)
            elif each.start is None:
                if each.symbol in used or each.rate is not None:
                    raise each.place.error("it has no initial value.")
                document.comment(f"{each.symbol.wish} has no value, and nothing uses it.")
            elif each.rate is None and isinstance(each.start, float) and not math.isfinite(each.start):
                note = f"{each.note} (a parameter must be finite, so t makes this an observable)"
                document.value(each.symbol, add(each.start, TIME), note=note)
            elif each.rate is None:
                document.value(each.symbol, each.start, each.unit, each.note)
            else:
                document.start(each.symbol, each.start, each.unit, each.note)
                document.rate(each.symbol, each.rate)
