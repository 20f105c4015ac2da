"""Models and tables, as people save them."""

import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import odesweep
from odesweep import Model, ModelError

MODEL = '# µ-dose, 37 °C\nx\' = u; x(0) = 0\ninput u = "stim.csv", kind = linear\n@time 0 to 3\n'
CLEAN = "t,u\n0,0.5\n1.5,2.5\n3,1.25\n"
AREA = 1.5 * (0.5 + 2 * 2.5 + 1.25) / 2


def area(folder, table, text=MODEL):
    (folder / "stim.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    return Model(text, folder=folder).solve().summary["final(x)"][0]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    (tmp_path / "stim.csv").write_bytes(f"Dose at 37 °C\n{CLEAN}".replace("\n", ending).encode(encoding))
    (tmp_path / "a.odes").write_bytes(MODEL.replace("\n", ending).encode(encoding))
    model = odesweep.load(tmp_path / "a.odes")
    assert "37 °C" in model.text
    assert model.solve().summary["final(x)"][0] == pytest.approx(AREA)


@pytest.mark.parametrize(
    "table",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", "\n,\n\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("t,u", "Time (s),U [mV]"),
        CLEAN.replace("t,u", "t,u\n(s),(mV)"),
        CLEAN.replace("t,u\n", ""),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Trial 7,\nRecorded 2024-01-02\n\n" + CLEAN,
        ',t,u\n0,0,0.5\n1,1.5,2.5\n2,3,"1.25"\n',
    ],
)
def test_a_varied_table_gives_the_clean_result(tmp_path, table):
    assert area(tmp_path, table) == pytest.approx(AREA)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (CLEAN.replace("1.5,", "0,"), "repeats the time 0 in row 3"),
        (CLEAN.replace("1.5,", ","), "missing time in row 3"),
        (CLEAN.replace("2.5", ""), "missing value in row 3"),
        (CLEAN.replace("2.5", "high"), '"high" in row 3'),
        (CLEAN.replace("2.5", "2,5"), "Row 3"),
        ("t\tu\n0\t1,250\n3\t2\n", "may be 1250 or 1.250"),
        ("t,a,b\n0,1,2\n", "Say which column"),
        ("", "no rows"),
    ],
)
def test_a_doubtful_table_names_the_cause(tmp_path, table, message):
    with pytest.raises(ModelError, match=message):
        area(tmp_path, table)


@pytest.mark.parametrize("name", ["daytime", "time", "water_column"])
def test_an_input_named_like_an_option_loads_its_file(tmp_path, name):
    text = f'x\' = {name}; x(0) = 0\ninput {name} = "stim.csv", kind = linear\n@time 0 to 3'
    assert area(tmp_path, CLEAN, text) == pytest.approx(AREA)


def test_only_what_the_text_refers_to_is_fetched(tmp_path):
    (tmp_path / "a#$b.csv").write_text(CLEAN)
    text = """# Not $c, nor "notes.csv".
        x' = $a*u; x(0) = 0
        input u = "a#$b.csv", column = "u", time = "t", kind = "linear"
        @time 0 to 3; @solver method = "tsit5"
    """
    Model(text, variables={"a": 2, "b": 3, "c": 4}, folder=tmp_path).solve().to_csv(tmp_path / "out.csv")
    record = json.loads((tmp_path / "out.csv.json").read_text("utf-8"))
    assert (record["variables"], list(record["files"])) == ({"a": 2}, ["a#$b.csv"])


def test_a_mistake_elsewhere_is_not_blamed_on_a_file(tmp_path):
    with pytest.raises(ModelError) as caught:
        area(tmp_path, CLEAN, f'y = $a + * "\nz = ($a\n{MODEL}')
    assert (caught.value.line, "stim.csv" in str(caught.value)) == (1, False)


def test_a_unit_in_the_header_that_differs_is_not_passed_over(tmp_path):
    with pytest.raises((ModelError, odesweep.OdeWarning), match="ms"):
        area(tmp_path, CLEAN.replace("t,u", "t (s),u"), MODEL.replace("to 3", "to 3 {ms}"))


def test_a_workbook_is_a_sweep_table(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Runs"], [], [" K ", "x(0)"], [1, 2], [], ["0.5", 4]]:
        book.active.append(row)
    book.save(tmp_path / "runs.xlsx")
    summary = Model('x\' = k; x(0) = 0; k = 0\n@sweep "runs.xlsx"', folder=tmp_path).solve().summary
    np.testing.assert_allclose(summary["final(x)"], [12, 9])


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=6), st.sampled_from([(",", "."), (";", ",")]))
def test_numbers_keep_every_digit(tmp_path_factory, values, marks):
    folder = tmp_path_factory.mktemp("table")
    rows = "".join(f"{value!r}|1\n" for value in values)
    (folder / "runs.csv").write_text(f"a|b\n{rows}".replace(".", marks[1]).replace("|", marks[0]))
    summary = Model('x\' = a*b; x(0) = 0; a = 0; b = 0\n@sweep "runs.csv"', folder=folder).solve().summary
    assert list(summary["a"]) == values
