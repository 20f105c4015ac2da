"""Tables in CSV, TSV and xlsx files, as people save them."""

import csv
import datetime
import io
import itertools
import re
import statistics
import unicodedata
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._errors import ModelError, require
from .._types import Json
from .arrays import Numbers, read_numbers
from .tables import MAX_DATE_LABELS, TableBuilder, times_in
from .text import MAX_BYTES, decode, read_bytes

Cell = str | float
Rows = list[tuple[int, list[Cell]]]

_EXCEL_ROWS = 1 << 20
#: The search for a unit takes time in the square of a header's length.
_LONGEST_WITH_UNIT = 1000

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eEdD][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_SPOILT = re.compile(r"[<>~+-]?\s*(\d|inf$)|#[A-Z/0]+[!?]")
_DATE = re.compile(r"\d+([ ./-])\w+\1\d+|\d+:\d\d")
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


def _is_all_numbers(cells: list[Cell]) -> bool:
    return all(_is_number(cell) or str(cell).lower() in _MISSING for cell in cells) and any(map(_is_number, cells))


def _start_of_data(rows: Rows) -> int:
    """The row below the header. Where there are no numbers, the count of rows."""
    table = [cells for _, cells in rows]
    start = next((i for i, cells in enumerate(table) if _is_all_numbers(cells)), None)
    if start is None:
        return _start_among_text(table)
    top = start
    while top and any(map(_is_number, table[top - 1])):
        top -= 1
    if top and all(_width(cells) <= _width(table[top - 1]) for cells in table[top:start]):
        return top
    while start and _has_numbers_like(table[start - 1], table[start]):
        start -= 1
    while start > 1 and any(map(_is_number, table[start - 1])) and _width(table[start - 2]) >= _width(table[start - 1]):
        start -= 1
    return start


def _has_numbers_like(cells: list[Cell], below: list[Cell]) -> bool:
    """Whether a row has a number wherever the one below it has, and so is no header."""
    columns = [i for i, cell in enumerate(below) if _is_number(cell)]
    return bool(columns) and all(i < len(cells) and _is_number(cells[i]) for i in columns)


def _start_among_text(table: list[list[Cell]]) -> int:
    """Every row has text. The header is the last of the rows without numbers that is as wide as the rows below."""
    counted = [i for i, cells in enumerate(table[:200]) if any(map(_is_number, cells))]
    if not counted:
        return len(table)
    width = statistics.mode(_width(table[i]) for i in reversed(counted))
    first = next(i for i in counted if _width(table[i]) >= width)
    wordy = [i for i in range(first) if i not in counted and _width(table[i]) >= width]
    headers = [i for i in wordy if not _is_spoilt(table[i][:width])] or wordy[:1]
    if headers:
        return headers[-1] + 1 + _is_units(table[headers[-1] + 1])
    is_header = first + 1 < len(table) and not _has_numbers_like(table[first], table[first + 1])
    return counted[0] or first + is_header


def _is_spoilt(cells: list[Cell]) -> bool:
    """Whether a row without numbers looks like data that has lost them. Na may be sodium."""
    signs = (cell == "NA" or cell.lower() in _MISSING - {"", "na"} or _SPOILT.match(cell) for cell in map(str, cells))
    return any(signs) or "" in cells[1:]


def _is_units(cells: Sequence[Cell]) -> bool:
    return all(re.fullmatch(r"-?|[(\[{].*[)\]}]", str(cell)) for cell in cells)


def _filled(rows: Rows) -> Rows:
    return [(number, cells) for number, cells in rows if _width(cells) and not str(cells[0]).startswith("# ")]


def _delimited(text: str) -> tuple[Rows, str]:
    """Splits by the delimiter under which the data is numbers, in as many columns as the header has."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        return _filled(_split("\n" + text[declared.end() :], declared[1])), declared[1]

    def score(delimiter: str) -> tuple[int, bool, int]:
        rows = _filled(_split("\n".join(text[:200_000].split("\n")[:200]), delimiter))
        start = _start_of_data(rows)
        if start == len(rows):
            return 0, False, 0
        width = _width(rows[max(0, start - 1)][1])
        sound_rows = sum(_width(cells) <= width and any(map(_is_number, cells)) for _, cells in rows[start:])
        # Remarks have spaces and numbers in them.
        is_likely = delimiter != " " or any(_is_all_numbers(cells) for _, cells in rows)
        return sound_rows, is_likely, min(width, max(_width(cells) for _, cells in rows[start:]))

    delimiter = max("\t;,| ", key=lambda mark: score(mark) if mark in text or mark == "," else (-1, False, 0))
    return _filled(_split(text, delimiter)), delimiter


def _cell(value: object) -> Cell:
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.seconds, 60)
        return f"{24 * value.days + minutes // 60}:{minutes % 60:02}:{seconds:02}.{value.microseconds:06}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return float(value) if isinstance(value, int | float) else "" if value is None else _clean(str(value))


def _sheets(data: bytes, name: str) -> dict[str, Rows]:
    openpyxl = require("openpyxl", "excel")
    sheets: dict[str, Rows] = {}
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * MAX_BYTES:
            raise ModelError(f"{name} unpacks to more than {4 * MAX_BYTES >> 20} MB, which is the limit.")
        for each in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            each.reset_dimensions()
            rows = sheets[each.title] = []
            for number, row in enumerate(each.values, 1):
                if number > _EXCEL_ROWS:
                    raise ModelError(f"{name} has a row beyond {_EXCEL_ROWS:,}, which is Excel's last. Save it again.")
                if row:
                    rows.append((number, [_cell(value) for value in row]))
    except (ModelError, MemoryError):
        raise
    # A damaged file fails anywhere in zipfile, zlib, the XML parser or openpyxl, each with errors of its own.
    except Exception as error:
        raise ModelError(f"{name} is not an xlsx workbook: {error}") from None
    return {title: _filled(rows) for title, rows in sheets.items()}


def _workbook(data: bytes, name: str, sheet: str | None) -> Rows:
    sheets = _sheets(data, name)
    if not sheets:
        return []
    with_data = [title for title, rows in sheets.items() if _start_of_data(rows) < len(rows)]
    # Excel ignores case in the names of sheets.
    for title, rows in sorted(sheets.items(), key=lambda item: item[0] != sheet):
        if sheet and title.strip().casefold() == sheet.strip().casefold():
            return rows
    if sheet or len(with_data) > 1:
        raise ModelError(
            f'{name} has the sheets {", ".join(sheets)}. Name one, as in "{name}:{(with_data or list(sheets))[0]}".'
        )
    return sheets[with_data[0]] if with_data else []


def _is_code(cell: Cell) -> bool:
    """Digits and marks that are no number either way, such as 01.02.2024."""
    return isinstance(cell, str) and any(
        cell.count(mark) > 1 and not _GROUPED[mark].fullmatch(cell.partition(other)[0]) for mark, other in (".,", ",.")
    )


def _is_text(cells: Sequence[Cell]) -> bool:
    """Whether a column is mostly words. If not, a word in it is a slip."""
    present = [cell for cell in cells if str(cell).lower() not in _MISSING]
    return 2 * sum(_is_number(cell) and not _is_code(cell) for cell in present) < len(present)


def _decimal_mark(rows: Rows, delimiter: str, name: str) -> str:
    """Decided once for the file, from any number that can be read in only one way."""
    doubtful = None
    columns = itertools.zip_longest(*(cells for _, cells in rows[:200]), fillvalue="")
    labels = {i for i, cells in enumerate(columns) if _is_text(cells)}
    for number, cells in rows:
        for i, cell in enumerate(cells):
            if isinstance(cell, float) or i in labels or not _is_number(cell) or _is_code(cell):
                continue
            if not (marks := re.findall("[.,]", cell)):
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
    is_units = len(rows) == 2 and _is_units(rows[1])
    return [f"{name} {unit.strip('-')}".strip() for name, unit in zip(*rows, strict=False)] if is_units else rows[-1]


def read_table(folder: Path, name: str) -> Json:
    """The table in a file, or in the sheet of `book.xlsx:Sheet`."""
    with_sheet = re.fullmatch(r"(.*\.xls[xm]):(.+)", name, re.IGNORECASE)
    path = folder / Path(with_sheet[1] if with_sheet else name).expanduser()
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(f"{name} is an old or locked Excel file. Save it as xlsx or CSV.")
    if with_sheet and not data.startswith(b"PK\3\4"):
        raise ModelError(f"{path.name} is not an xlsx workbook, so it has no sheet {with_sheet[2]}. Leave that out.")
    try:
        rows, delimiter = (
            (_workbook(data, path.name, with_sheet[2] if with_sheet else None), "")
            if data.startswith(b"PK\3\4")
            else _delimited(decode(data, name))
        )
    except csv.Error as error:
        raise ModelError(f"{name} cannot be read as CSV: {error}.") from None
    start = _start_of_data(rows)
    body = rows[start:]
    if not body:
        raise ModelError(f"{name} holds no rows of numbers.")
    width = max(_width(cells) for _, cells in rows[max(0, start - 1) :])
    if width * len(body) > 1_000_000 + 100 * sum(len(cells) for _, cells in body):
        raise ModelError(f"{name} has {width:,} columns, but its rows hold hardly any of them. Check its longest row.")
    decimal = _decimal_mark(body, delimiter, name)

    lines = [number for number, _ in body]
    table, index = TableBuilder(), {}
    for i, header in enumerate(_headers(rows[:start], width)[:width]):
        cells = [row[i] if i < len(row) else "" for _, row in body]
        if not header and all(cell == "" for cell in cells):
            continue
        if not header and not i:
            index = _index(cells, decimal, name, lines)
            continue
        if not header:
            number = next(number for number, cell in zip(lines, cells, strict=True) if cell != "")
            raise ModelError(
                f"Row {number} of {name} has more cells than the header. Name the column, or check the decimal marks."
            )
        with_unit = _UNIT.fullmatch(header.lstrip("#").strip()) if len(header) <= _LONGEST_WITH_UNIT else None
        # A label has no unit, so its brackets are part of its name.
        with_unit = None if _is_text(cells) and times_in(_texts(cells)) is None else with_unit
        header = with_unit[1] if with_unit else header.lstrip("#").strip() or header
        if header in table:
            raise ModelError(f"{name} has two columns named {header}. Rename one.")
        if with_unit:
            table.unit(header, with_unit[with_unit.lastindex or 0])
        _add(table, header, cells, decimal, name, lines)
    return {"columns": {}, "faults": {}, "units": {}, "lines": np.array(lines, float)} | table.build() | index


def _texts(cells: list[Cell]) -> list[str | None]:
    return [f"{cell:.15g}" if isinstance(cell, float) else cell or None for cell in cells]


def _add(table: TableBuilder, header: str, cells: list[Cell], decimal: str, name: str, lines: list[int]) -> None:
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = _to_number(cell, decimal)
        except ValueError:
            break
    else:
        table.numbers(header, Numbers(values))
        is_padded = all(str(cell).isdigit() for cell in cells) and any(re.match(r"0\d", str(cell)) for cell in cells)
        if is_padded or np.isnan(values).all():
            table.label(header, _texts(cells))
        return
    times = times_in([None if text and text.lower() in _MISSING else text for text in _texts(cells)])
    if times is not None:
        table.numbers(header, read_numbers(times))
    else:
        is_date = _DATE.match(str(cell))
        if is_date and times_in([str(cell)]) is not None:
            strays = (i for i, text in enumerate(_texts(cells)) if text and times_in([str(cell), text]) is None)
            cell = cells[row := next(strays, row)]
        what = "time in a known form" if is_date else "number"
        cure = (
            "Write dates as 2024-01-31 13:00, and durations as 1:30:00" if is_date else "Correct it, or remove the row"
        )
        table.fault(header, f'holds "{str(cell)[:40]}" in row {lines[row]} of {name}, which is not a {what}. {cure}.')
    if _is_text(cells) and (times is None or len(cells) <= MAX_DATE_LABELS):
        table.label(header, _texts(cells))


def _index(cells: list[Cell], decimal: str, name: str, lines: list[int]) -> Json:
    """A first column without a header, as pandas and R write one. Whole numbers there count the rows."""
    if all(str(text).isdigit() for text in _texts(cells)):
        return {}
    levels = TableBuilder()
    _add(levels, "", cells, decimal, name, lines)
    return {"levels": levels.build()}
