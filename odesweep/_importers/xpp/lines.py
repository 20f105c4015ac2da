"""The lines of an XPPAUT file: joined, with arrays expanded, and sorted by kind."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..place import Place

MAX_LINES = 100_000
MAX_CHARACTERS = 20 << 20
# XPPAUT looks for a name before it looks for a number, so a name may begin with digits.
NAME = r"\d*[A-Za-z_]\w*"
_RANGE = re.compile(r"\[\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*\]")
_INDEX = re.compile(r"(?P<whole>-?\d{1,9})|[jJ](?:(?P<offset>[+-]\d{1,9})|\*(?P<factor>-?\d{1,9}))?")
_KEYWORD = re.compile(r"([A-Za-z]+)\s+(?![\s=('/])(.*)")
# XPPAUT reads only the first letter or two of a keyword.
_KINDS = {
    "p": "par", "n": "number", "i": "init", "au": "aux", "g": "global", "so": "solve",
    "b": "display", "se": "display", "on": "display",
}  # fmt: skip
_REFUSED = {
    "w": "noise (wiener)",
    "m": "a Markov variable (markov)",
    "t": "a table",
    "v": "an integral equation (volterra)",
    "sp": "a network (special)",
    "e": "compiled code (export)",
    "op": "an options file",
}
_LEFT_SIDES = {
    "rate": rf"({NAME})'|[dD]({NAME})/[dD][tT]",
    "start": rf"({NAME})\(0\)",
    "function": rf"({NAME})\({NAME}(?:,{NAME})*\)",
    "derived": rf"!({NAME})",
    "fixed": rf"({NAME})",
    "balance": "(0)",
}


@dataclass(frozen=True)
class Statement:
    kind: str
    place: Place
    text: str
    name: str = ""
    arguments: tuple[str, ...] = ()
    note: str = ""
    is_from_array: bool = False


def read_statements(text: str, file: str) -> list[Statement]:
    statements: list[Statement] = []
    characters = 0
    for count, (line, place, is_from_array) in enumerate(_expanded(_joined(text, file))):
        if (characters := characters + len(line)) > MAX_CHARACTERS:
            raise place.error(f"the file expands to more than {MAX_CHARACTERS >> 20} MB, which is the limit.")
        if max(count, len(statements)) >= MAX_LINES:
            raise place.error(f"the file expands to more than {MAX_LINES:,} lines, which is the limit.")
        statements += _classify(line, place, is_from_array)
    return statements


def _is_comment(line: str) -> bool:
    return not line or line[0] in '#"%'


def _joined(text: str, file: str) -> Iterator[tuple[str, Place]]:
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        line = line.strip()
        # A backslash continues a comment too, and whatever follows it on its line is ignored.
        parts = []
        while "\\" in line:
            parts.append(line.partition("\\")[0])
            line = next(lines, (0, ""))[1].rstrip()
        line = "".join([*parts, line])
        if re.fullmatch(r"d|done\b[^=]*|d[a-z]*\s*(#.*)?", line, re.IGNORECASE):
            return
        yield line, Place(file, number)


def _expanded(lines: Iterator[tuple[str, Place]]) -> Iterator[tuple[str, Place, bool]]:
    for line, place in lines:
        bounds = _RANGE.match(line[1:].lstrip()) if line.startswith("%") else None
        if bounds:
            block = []
            for inner in lines:
                if inner[0].startswith("%"):
                    break
                block.append(inner)
            else:
                raise place.error("this block has no closing %.")
            yield from ((*inner, False) for inner in block if inner[0] and _is_comment(inner[0]))
            block = [inner for inner in block if not _is_comment(inner[0])]
        elif not _is_comment(line) and (bounds := _RANGE.search(line.partition("#")[0])):
            block = [(line.replace(bounds[0], "[j]", 1), place)]
        else:
            yield line if _is_comment(line) else _indexed(line, None, place), place, False
            continue
        low, high = int(bounds[1]), int(bounds[2])
        if low > high:
            raise place.error(f"the range {bounds[0]} runs backward.")
        for index in range(low, high + 1) if block else ():
            yield from ((_indexed(text, index, its_place), its_place, line[0] != "%") for text, its_place in block)


def _indexed(line: str, index: int | None, place: Place) -> str:
    code, mark, note = line.partition("#")
    if re.search(r"\bint\s*[\[{]", code, re.IGNORECASE):
        raise place.refusal("an integral equation (int)")

    def subscript(found: re.Match[str]) -> str:
        form = _INDEX.fullmatch("".join(found[1].split()))
        if not form or (index is None and not form["whole"]):
            raise place.error(f"{found[0]} is no index here. XPPAUT reads [3], and in an array [j], [j+1] or [j*2].")
        if index is None or form["whole"]:
            return form["whole"]
        return str(index * int(form["factor"] or 1) + int(form["offset"] or 0))

    return re.sub(r"\[([^\[\]]*)\]", subscript, code) + mark + note


def _classify(line: str, place: Place, is_from_array: bool) -> list[Statement]:
    if re.match(r"#include\s", line):
        raise place.refusal("#include")
    if _is_comment(line):
        return [Statement("comment", place, line.lstrip('#"% '))]
    line, _, note = line.partition("#")
    if line.startswith("@"):
        return [Statement("options", place, line[1:].strip(), note=note)]
    if keyword := _KEYWORD.match(line):
        return _declarations(keyword[1].lower(), keyword[2].strip(), place, note)
    left, equals, right = line.partition("=")
    left = "".join(left.split())
    if re.fullmatch(rf"{NAME}\(t\+1\)", left, re.IGNORECASE):
        raise place.refusal("a difference equation")
    for kind, pattern in _LEFT_SIDES.items():
        if equals and (found := re.fullmatch(pattern, left, re.ASCII)):
            arguments = tuple(left[:-1].partition("(")[2].split(",")) if kind == "function" else ()
            name = next(filter(None, found.groups()))
            return [Statement(kind, place, right.rstrip(), name, arguments, note, is_from_array)]
    raise place.error(f"{line[:60]!r} is not a statement of XPPAUT.")


def _declarations(word: str, rest: str, place: Place, note: str) -> list[Statement]:
    if feature := _REFUSED.get(word[:2]) or _REFUSED.get(word[0]):
        raise place.refusal(feature)
    kind = _KINDS.get(word[:2]) or _KINDS.get(word[0])
    if kind is None:
        raise place.error(f"{word} is not a keyword of XPPAUT.")
    if kind == "display":
        return [Statement("comment", place, f"{word} {rest} {note}")]
    if kind == "global":
        return [Statement(kind, place, rest, note=note)]
    if kind in ("aux", "solve"):
        name, _, formula = rest.partition("=")
        return [Statement(kind, place, formula.strip(), name.strip(), note=note)]
    items = assignments_in(rest)
    return [_declaration(kind, *item, place, "" if i else note) for i, item in enumerate(items)]


def _declaration(kind: str, name: str, value: str, place: Place, note: str) -> Statement:
    if re.fullmatch(NAME, name, re.ASCII):
        return Statement(kind, place, value, name, note=note)
    if kind == "init":
        raise place.error(f"{name!r} is not a name.")
    return Statement("comment", place, f"{kind} {name}={value} has no effect, as no formula can name it. {note}")


def assignments_in(text: str) -> list[tuple[str, str]]:
    """Reads `a=1, b=2 c`. The value of a bare name is empty."""
    items = re.findall(r"[^\s,]+", "=".join(part.strip() for part in text.split("=")))
    return [(name, value) for name, _, value in (item.partition("=") for item in items) if name != ";"]
