"""An `.odes` text in the making. Whatever a file says reaches the output through here, and is made harmless."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .expression import TIME, Expr, Op, Symbol, spell, substitute, symbols_in, walk

_RESERVED = frozenset(["t", "and", "or", "not", "if", "else", "for", "in"])
_NOT_IN_NAMES = re.compile(r"\W", re.ASCII)
_SAFE_UNIT = re.compile(r"[\w*/^().-]+", re.ASCII)
_WIDTH = 118

Part = str | Expr
Action = tuple[Symbol, Expr]


@dataclass
class _Line:
    parts: Sequence[Part]
    note: str = ""
    arguments: Sequence[Symbol] = ()


def _one_line(text: str) -> str:
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())


def _free_name(wish: str, taken: set[str]) -> str:
    name = _NOT_IN_NAMES.sub("_", wish)
    name = name if name.isidentifier() else f"_{name}"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _listed(items: Iterable[Sequence[Part]]) -> list[Part]:
    return [part for item in items for part in (", ", *item)][1:]


class Document:
    def __init__(self) -> None:
        self._lines: list[_Line] = []
        self._symbols: list[Symbol] = []
        self._functions: list[Symbol] = []
        self._unknowns: list[Symbol] = []
        self._states: list[Symbol] = []

    def symbol(self, wish: str) -> Symbol:
        """Of two symbols with one wish, the earlier gets it."""
        self._symbols.append(Symbol(wish))
        return self._symbols[-1]

    def blank(self) -> None:
        if self._lines and (self._lines[-1].parts or self._lines[-1].note):
            self._lines.append(_Line([]))

    def comment(self, text: str) -> None:
        self._lines += [_Line([], line) for line in textwrap.wrap(_one_line(text), _WIDTH)]

    def heading(self, text: str) -> None:
        self.blank()
        self.comment(text)

    def value(self, symbol: Symbol, formula: Expr, unit: str = "", note: str = "") -> None:
        self._add([symbol, " = ", formula], unit, note)

    def constant(self, symbol: Symbol, formula: Expr, unit: str = "", note: str = "") -> None:
        self._add(["const ", symbol, " = ", formula], unit, note)

    def start(self, symbol: Symbol, formula: Expr, unit: str = "", note: str = "") -> None:
        self._states.append(symbol)
        self._add([symbol, "(0) = ", formula], unit, note)

    def unknown(self, symbol: Symbol, guess: Expr, unit: str = "") -> None:
        self._unknowns.append(symbol)
        self.start(symbol, guess, unit, "a guess: an algebraic equation gives the value")

    def rate(self, symbol: Symbol, formula: Expr, note: str = "") -> None:
        self._add([symbol, "' = ", formula], note=note)

    def balance(self, residual: Expr) -> None:
        self._add(["0 = ", residual])

    def function(self, symbol: Symbol, arguments: Sequence[Symbol], body: Expr, note: str = "") -> None:
        self._functions.append(symbol)
        parts = [symbol, "(", *_listed([argument] for argument in arguments), ") = ", body]
        self._lines.append(_Line(parts, note, arguments))

    def when(self, condition: Expr, actions: Iterable[Action], note: str = "", stops: bool = False) -> None:
        # These formats say themselves what happens at the start. The words tell the engine that it need not warn.
        self._event("when ", condition, actions, "; ".join(filter(None, [note, "not at the start"])), stops)

    def at(self, time: Expr, actions: Iterable[Action], note: str = "", stops: bool = False) -> None:
        self._event("at ", time, actions, note, stops)

    def time(self, start: float, end: float, unit: str = "") -> None:
        self.blank()
        self._add(["@time ", start, " to ", end], unit)

    def settle(self, duration: float) -> None:
        self._add(["@settle ", duration])

    def replace(self, values: dict[Symbol, Expr]) -> None:
        for line in self._lines:
            line.parts = [part if isinstance(part, str) else substitute(part, values) for part in line.parts]

    def text(self) -> str:
        formulas = [part for line in self._lines for part in line.parts if not isinstance(part, str)]
        # A model's name would hide the built-in function that the formulas call.
        built_in = {expr.head for expr in walk(*formulas) if isinstance(expr, Op) and isinstance(expr.head, str)}
        reserved = set(_RESERVED | built_in - {"neg", "over", "rate"})
        # d(x, t) would be a derivative, and so would dx beside an x that has only a start value.
        reserved |= {"d" for symbol in self._functions if symbol.wish == "d"}
        # A line that begins with const and goes on with a bracket is read as a constant.
        reserved |= {"const" for symbol in self._functions + self._states if symbol.wish == "const"}
        reserved |= {f"d{symbol.wish}" for symbol in self._unknowns}
        taken = set(reserved)
        names = {TIME: "t"}
        for symbol in sorted(self._symbols, key=lambda each: each.wish in reserved):
            names[symbol] = _free_name(symbol.wish, taken)
        return "\n".join(self._spell(line, names, reserved) for line in self._lines).strip() + "\n"

    def _add(self, parts: list[Part], unit: str = "", note: str = "") -> None:
        is_safe = _SAFE_UNIT.fullmatch(unit)
        self._lines.append(_Line([*parts, f" {{{unit}}}"] if is_safe else parts, note))

    def _event(self, word: str, trigger: Expr, actions: Iterable[Action], note: str, stops: bool) -> None:
        items: list[list[Part]] = [[target, " = ", value] for target, value in actions]
        self._add([word, trigger, ": ", *_listed([*items, ["stop"]] if stops else items)], note=note)

    @staticmethod
    def _spell(line: _Line, names: dict[Symbol, str], reserved: set[str]) -> str:
        if line.arguments:
            used = symbols_in(*(part for part in line.parts if not isinstance(part, str)))
            taken = reserved | {names[symbol] for symbol in used if symbol not in line.arguments}
            names.update({argument: _free_name(argument.wish, taken) for argument in line.arguments})
        code = "".join(part if isinstance(part, str) else spell(part, names.__getitem__) for part in line.parts)
        note = _one_line(line.note)
        return f"{code}  # {note}".strip() if note else code
