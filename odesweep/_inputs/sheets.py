"""Tables of numbers in CSV, TSV and xlsx files, as people save them."""

import csv
import io
import re
import unicodedata
import zipfile
from pathlib import Path

import numpy as np

from .._errors import ModelError, require
from .._types import Json
from .text import MAX_BYTES, decode, read_bytes

Cell = str | float
Rows = list[tuple[int, list[Cell]]]

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eEdD][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
#: Digits in brackets are part of a name, as in x(0) and x[3].
_UNIT = re.compile(r"(.*?\S)\s*(?:\((?![\d, ]+\))(.+)\)|\[(?![\d, ]+\])(.+)\]|\{(.+)\})")


def _clean(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("−", "-").split())
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMBER.fullmatch(cell))


def _width(cells: list[Cell]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell != ""), default=0)


def _split(text: str, delimiter: str) -> Rows:
    if delimiter == " ":
        return [(number, [_clean(cell) for cell in line.split()]) for number, line in enumerate(text.split("\n"), 1)]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, [_clean(cell) for cell in row]) for row in reader]


def _start_of_data(rows: Rows) -> int:
    """The first row that is all numbers, or else the first that holds one and has a header above it."""

    def is_data(cells: list[Cell]) -> bool:
        return all(_is_number(cell) or str(cell).lower() in _MISSING for cell in cells) and any(map(_is_number, cells))

    start = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), len(rows))
    while (
        start > 1
        and any(map(_is_number, rows[start - 1][1]))
        and _width(rows[start - 2][1]) >= _width(rows[start - 1][1])
    ):
        start -= 1
    return start


def _filled(rows: Rows) -> Rows:
    return [(number, cells) for number, cells in rows if _width(cells) and not str(cells[0]).startswith("# ")]


def _delimited(text: str) -> tuple[Rows, str]:
    """Splits by the delimiter under which the data is numbers, in as many columns as the header has."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        return _filled(_split("\n" + text[declared.end() :], declared[1])), declared[1]

    def score(delimiter: str) -> tuple[float, int]:
        rows = _filled(_split("\n".join(text[:200_000].split("\n")[:200]), delimiter))
        start = _start_of_data(rows)
        if start == len(rows):
            return 0, 0
        width = _width(rows[max(0, start - 1)][1])
        sound_rows = sum(_width(cells) <= width and any(map(_is_number, cells)) for _, cells in rows[start:])
        return sound_rows, min(width, max(_width(cells) for _, cells in rows[start:]))

    delimiter = max("\t;,| ", key=lambda mark: score(mark) if mark in text or mark == "," else (-1, 0))
    return _filled(_split(text, delimiter)), delimiter


def _workbook(data: bytes, name: str, sheet: str | None) -> Rows:
    openpyxl = require("openpyxl", "excel")
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * MAX_BYTES:
            raise ModelError(f"{name} unpacks to more than {4 * MAX_BYTES >> 20} MB, which is the limit.")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError) as error:
        raise ModelError(f"{name} is not an xlsx workbook: {error}") from None

    def cell(value: object) -> Cell:
        return float(value) if isinstance(value, int | float) else "" if value is None else _clean(str(value))

    sheets = {}
    for each in book.worksheets:
        each.reset_dimensions()
        sheets[each.title] = _filled(
            [(number, [cell(value) for value in row]) for number, row in enumerate(each.values, 1)]
        )
    with_data = [title for title, rows in sheets.items() if _start_of_data(rows) < len(rows)]
    if sheet in sheets:
        return sheets[sheet]
    if sheet or len(with_data) > 1:
        raise ModelError(
            f'{name} has the sheets {", ".join(sheets)}. Name one, as in "{name}:{(with_data or list(sheets))[0]}".'
        )
    return sheets[with_data[0]] if with_data else []


def _decimal_mark(rows: Rows, delimiter: str, name: str) -> str:
    """Decided once for the file, from any number that can be read in only one way."""
    doubtful = None
    for number, cells in rows:
        for cell in cells:
            if isinstance(cell, float) or not _is_number(cell) or not (marks := re.findall("[.,]", cell)):
                continue
            if len(set(marks)) > 1 or (len(marks) == 1 and not _GROUPED[marks[0]].fullmatch(cell)):
                return str(marks[-1])
            if len(marks) > 1:
                return "," if marks[0] == "." else "."
            doubtful = doubtful or (number, cell, marks[0])
    if doubtful is None or (doubtful[2] == ",") == (delimiter == ";"):
        return doubtful[2] if doubtful else "."
    number, cell, mark = doubtful
    raise ModelError(
        f"In row {number} of {name}, {cell} may be {cell.replace(mark, '')} or {cell.replace(mark, '.')}. "
        "Save it with commas between columns and points in numbers."
    )


def _to_number(cell: Cell, decimal: str) -> float:
    if isinstance(cell, float):
        return cell
    if cell.lower() in _MISSING:
        return np.nan
    whole, mark, rest = cell.partition(decimal)
    grouping = "," if decimal == "." else "."
    if not _is_number(cell) or (grouping in whole and not _GROUPED[grouping].fullmatch(whole)):
        raise ValueError(cell)
    return float((whole.replace(grouping, "") + ("." if mark else "") + rest).lower().replace("d", "e"))


def _headers(above: Rows, width: int) -> list[str]:
    rows = [[str(cell) for cell in cells] + [""] * width for _, cells in above[-2:]]
    if not rows or (_width(above[-1][1]) == 1 < width):
        return [str(i + 1) for i in range(width)]
    is_units = len(rows) == 2 and all(re.fullmatch(r"-?|[(\[{].*[)\]}]", cell) for cell in rows[1])
    return [f"{name} {unit.strip('-')}".strip() for name, unit in zip(*rows, strict=False)] if is_units else rows[-1]


def read_table(folder: Path, name: str) -> Json:
    """The table in a file, or in the sheet of `book.xlsx:Sheet`. A column with text in it is kept as a fault."""
    with_sheet = re.fullmatch(r"(.*\.xls[xm]):(.+)", name, re.IGNORECASE)
    path = folder / Path(with_sheet[1] if with_sheet else name).expanduser()
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(f"{name} is an old or locked Excel file. Save it as xlsx or CSV.")
    try:
        rows, delimiter = (
            (_workbook(data, path.name, with_sheet[2] if with_sheet else None), "")
            if data.startswith(b"PK\3\4")
            else _delimited(decode(data, name))
        )
    except csv.Error as error:
        raise ModelError(f"{name} cannot be read as CSV: {error}.") from None
    start = _start_of_data(rows)
    if start == len(rows):
        start = next((i for i, (_, cells) in enumerate(rows) if i and any(map(_is_number, cells))), start)
    body = rows[start:]
    if not body:
        raise ModelError(f"{name} holds no rows of numbers.")
    width = max(_width(cells) for _, cells in rows[max(0, start - 1) :])
    decimal = _decimal_mark(body, delimiter, name)

    table: Json = {"columns": {}, "faults": {}, "units": {}, "lines": np.array([number for number, _ in body], float)}
    for i, header in enumerate(_headers(rows[:start], width)[:width]):
        cells = [row[i] if i < len(row) else "" for _, row in body]
        if not header and (not i or all(cell == "" for cell in cells)):
            # An empty column, or the row numbers that pandas and R write.
            continue
        if not header:
            number = next(number for (number, _), cell in zip(body, cells, strict=True) if cell != "")
            raise ModelError(
                f"Row {number} of {name} has more cells than the header. Name the column, or check the decimal marks."
            )
        with_unit = _UNIT.fullmatch(header.lstrip("#").strip())
        header = with_unit[1] if with_unit else header.lstrip("#").strip()
        if header in table["columns"] or header in table["faults"]:
            raise ModelError(f"{name} has two columns named {header}. Rename one.")
        if with_unit:
            table["units"][header] = with_unit[with_unit.lastindex or 0]
        values = np.empty(len(body))
        for row, cell in enumerate(cells):
            try:
                values[row] = _to_number(cell, decimal)
            except ValueError:
                table["faults"][header] = (
                    f'holds "{str(cell)[:40]}" in row {body[row][0]} of {name}, which is not a number. '
                    "Correct it, or remove the row."
                )
                break
        else:
            table["columns"][header] = values
    return table
