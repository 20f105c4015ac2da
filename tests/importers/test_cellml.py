import math
import re
from pathlib import Path
from xml.etree import ElementTree

import libsbml
import myokit
import myokit.formats
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import odesweep
from odesweep._load import convert

PUBLIC = Path(__file__).parents[3] / "shared" / "acceptance" / "cellml"
EXAMPLE = Path(__file__).parents[2] / "examples" / "ventricle.cellml"
EXACT = {"backend": "wasm", "precision": "f64", "rtol": 1e-10, "atol": 1e-12}
UNITS = """<units name="ms"><unit units="second" prefix="milli"/></units>
<units name="mV"><unit units="volt" prefix="-3"/></units>
<units name="odd_area"><unit units="metre" prefix="centi" exponent="2" multiplier="3"/></units>
<units name="m2"><unit units="metre" exponent="2"/></units>"""
needs_public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public CellML files are absent")


def component(name, variables, *equations):
    """Each variable is `name units [start]`. In the equations, D(x) is the derivative of x."""
    lines = []
    for variable, units, *start in map(str.split, variables.split(",")):
        initial = f'initial_value="{start[0]}"' if start else ""
        lines.append(f'<variable name="{variable}" units="{units}" {initial}/>')
    for equation in equations:
        text = libsbml.writeMathMLToString(libsbml.parseL3Formula(equation)).partition("?>")[2]
        lines.append(re.sub(r"<ci> D </ci>", "<diff/><bvar><ci>t</ci></bvar>", text))
    return f'<component name="{name}">{"".join(lines)}</component>\n'


def connection(first, second, *names):
    pairs = "".join(f'<map_variables variable_1="{name}" variable_2="{name}"/>' for name in names)
    return f'<connection component_1="{first}" component_2="{second}">{pairs}</connection>\n'


def imported(address):
    return f'<import xlink:href="{address}"><component name="borrowed" component_ref="a"/></import>'


def write(path, *parts, version="2.0"):
    spaces = f'xmlns="http://www.cellml.org/cellml/{version}#" xmlns:xlink="http://www.w3.org/1999/xlink"'
    path.parent.mkdir(exist_ok=True)
    path.write_text(f'<model name="m" {spaces}>{UNITS}{"".join(parts)}</model>')
    return path


@pytest.fixture
def load(tmp_path):
    return lambda *parts, **keywords: odesweep.load(write(tmp_path / "model.xml", *parts, **keywords))


def final(model, end, *names):
    result = model.solve(time=(0, end), measure=[f"final({name})" for name in names], **EXACT)
    return list(result.summary.iloc[0, :-1])


def test_connections_convert_values_and_time(load):
    model = load(
        component("clock", "t ms"),
        component("a", "t second, v volt 2, k hertz 3, area odd_area 5", "D(v) == -k*v"),
        component("b", "t ms, v mV, k mV, area m2, copy m2", "k == v", "copy == area"),
        connection("clock", "a", "t"),
        connection("clock", "b", "t"),
        connection("a", "b", "v", "area"),
    )
    assert (model.units["t"], model.units["v"], model.parameters["a_k"]) == ("ms", "V", 3)
    assert final(model, 1000, "v", "b_k", "copy") == pytest.approx([2 * math.exp(-3), 2000 * math.exp(-3), 15e-4])


@pytest.mark.parametrize(
    "equations",
    [
        ["-x == y", "y == D(x)"],
        ["2*D(x) == 2*y", "y == -x"],
        ["D(x) == y", "y + x == 0"],
        ["D(x) == y", "y == 2*y + x"],
        ["D(x) == y", "y == z + x", "z == 2*y"],
    ],
)
def test_equations_in_any_form(load, equations):
    variables = "t dimensionless, x dimensionless x0, x0 dimensionless 1, y dimensionless, z dimensionless"
    assert final(load(component("a", variables, *equations)), 1, "x") == pytest.approx([1 / math.e])


def test_local_imports_nest(load, tmp_path):
    write(tmp_path / "parts" / "inner.cellml", component("a", "t ms, x mV 1, tau ms 2", "D(x) == -x/tau"))
    write(tmp_path / "parts" / "outer.cellml", imported("inner.cellml").replace("borrowed", "a"))
    model = load(imported("parts/outer.cellml"), component("clock", "t second"), connection("clock", "borrowed", "t"))
    assert final(model, 0.002, "x") == pytest.approx([1 / math.e])


@pytest.mark.parametrize("version", ["1.1", "2.0"])
def test_an_import_brings_its_children_and_its_own_units(load, tmp_path, version):
    def spelled(text):
        pattern = r"<connection (component_1[^>]*)>"
        return re.sub(pattern, r"<connection><map_components \1/>", text) if version == "1.1" else text

    family = '<component_ref component="a"><component_ref component="child"/></component_ref>'
    group = f'<group><relationship_ref relationship="encapsulation"/>{family}</group>'
    write(
        tmp_path / "part.cellml",
        '<units name="u"><unit units="volt" prefix="kilo"/></units>',
        component("a", "t ms, x u"),
        component("child", "t ms, x volt 0", "D(x) == 5"),
        group if version == "1.1" else f"<encapsulation>{family}</encapsulation>",
        spelled(connection("a", "child", "t", "x")),
        version=version,
    )
    model = load(
        '<units name="u"><unit units="volt" prefix="micro"/></units>',
        imported("part.cellml"),
        imported("part.cellml").replace("borrowed", "twin"),
        component("clock", "t second"),
        *(component(name, f"x u, {name} u", f"{name} == x") for name in ("y", "z")),
        *(spelled(connection("clock", name, "t")) for name in ("borrowed", "twin")),
        spelled(connection("y", "borrowed", "x") + connection("z", "twin", "x")),
        version=version,
    )
    assert len(model.states) == 2
    assert final(model, 1, "y", "z") == pytest.approx([5e9, 5e9])


def test_an_undeclared_name_becomes_a_parameter_with_a_warning(load):
    with pytest.warns(odesweep.OdeWarning, match="a.dose without declaring"):
        assert dict(load(component("a", "t ms, x mV 1", "D(x) == dose")).parameters) == {"dose": 0}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([imported("https://example.invalid/a.cellml")], "not local"),
        ([imported("absent.cellml")], "missing"),
        ([imported("model.xml")], "circle"),
        (['<component name="a"><reset/></component>'], "reset"),
        (['<component name="a"><reaction/></component>'], "reaction"),
        (['<units name="F"><unit units="kelvin" offset="32"/></units>'], "offset"),
        (['<units name="u"><unit units="u"/></units>'], "themselves"),
        ([component("a", "t ms, x mV", "D(x) == 1")], "x has no initial value"),
        ([component("a", "x mV, k mV", "x == k + 1")], "k has no initial value"),
        ([component("a", "x mV", "x == 1", "x == 2")], "repeated equation"),
        ([component("a", "x mV", "x == f(1)")], "MathML"),
        ([component("a", "x mV 1"), component("b", "x ms, y ms", "y == x"), connection("a", "b", "x")], "converted"),
    ],
)
def test_refusals(load, parts, message):
    with pytest.raises(odesweep.ModelError, match=message):
        load(*parts)


def myokit_model(path):
    return myokit.formats.importer("cellml").model(str(path))


def test_the_stimulus_is_not_stepped_over():
    oracle = myokit_model(EXAMPLE)
    states, start = [state.name() for state in oracle.states()], oracle.initial_values(True)

    def rates(time, state):
        return oracle.evaluate_derivatives(state=list(state), inputs={"time": time})

    for span in ((0, 10), (10, 12), (12, 200)):
        start = solve_ivp(rates, span, start, "LSODA", rtol=1e-9, atol=1e-11).y[:, -1]
    assert final(odesweep.load(EXAMPLE), 200, *states) == pytest.approx(start, rel=1e-6)


def mended(path, folder):
    """With the interfaces, and the one connection for each pair of components, that Myokit insists on."""
    tree, connections = ElementTree.parse(path), {}
    for variable in tree.findall("{*}component/{*}variable"):
        if not any(name.endswith("interface") for name in variable.attrib):
            variable.set("public_interface", "out")
    for each in tree.findall("{*}connection"):
        ends = each.find("{*}map_components")
        first = connections.setdefault(frozenset(ends.attrib.values()), each)
        if first is not each:
            for pair in each.findall("{*}map_variables"):
                assert pair.get("variable_1") == pair.get("variable_2")
                first.append(pair)
            tree.getroot().remove(each)
    tree.write(folder / path.name)
    return folder / path.name


# Myokit reads neither of these: one has algebraic equations, the other uses variables that it does not declare.
BEYOND_MYOKIT = ("oxygen_transport_dae", "glimepiride_body_flat")


@needs_public
@pytest.mark.parametrize(
    "path", [path for path in sorted(PUBLIC.glob("*.cellml")) if path.stem not in BEYOND_MYOKIT], ids=lambda p: p.stem
)
@pytest.mark.filterwarnings("ignore:::myokit")
def test_derivatives_match_myokit_along_a_run(path, tmp_path):
    text = convert(path)
    oracle = myokit_model(mended(path, tmp_path) if path.stem == "Fabbri_Linder" else path)
    values = {}
    if path.stem == "Fabbri_Linder":
        # The file divides by this, and Myokit will not divide by zero.
        values = {"ACh": 1e-3}
        oracle.get("Rate_modulation_experiments.ACh").set_rhs(values["ACh"])
    if path.stem.startswith("ohara"):
        # This file calls many of its dimensioned numbers dimensionless.
        with pytest.warns(odesweep.OdeWarning, match="unit"):
            odesweep.Model(text)
    text = re.sub(r" \{.*?\}", "", text)
    ours = odesweep.Model(text).states
    names = [state.name() if state.name() in ours else state.qname().replace(".", "_") for state in oracle.states()]
    assert sorted(names) == sorted(ours)
    assert [ours[name] for name in names] == pytest.approx(oracle.initial_values(True), rel=1e-14, abs=0)
    rates = [f"rate_of_{name}" for name in names]
    model = odesweep.Model(text + "".join(f"rate_of_{name} = {name}'\n" for name in names))
    times = [0.2, 10.3, 50.2, 100.4, 120]
    run = model.solve(
        values, time=(0, 120), save=names + rates, at=times, backend="wasm", precision="f64", audit=0
    ).trajectories
    for time, (_, row) in zip(times, run.iterrows(), strict=True):
        expected = oracle.evaluate_derivatives(state=list(row[names]), inputs={"time": time})
        np.testing.assert_allclose(row[rates].astype(float), expected, rtol=1e-7, atol=1e-12)


@needs_public
@pytest.mark.parametrize("trace", sorted(PUBLIC.glob("traces/*.dat")), ids=lambda path: path.stem)
def test_voltage_matches_chaste(trace):
    expected = pd.read_csv(trace, sep=r"\s+")
    amplitude = 0.4 if trace.stem.startswith("beeler") else -40
    text = convert(PUBLIC / f"{trace.stem}.cellml")
    text, count = re.subn(r"(?mi)^(i_?stim) = .*$", rf"\1 = {amplitude}*pulse(50, 2)", text)
    assert count == 1
    times = expected.iloc[:, 0]
    found = odesweep.Model(text).solve(time=(0, times.iloc[-1]), save=["V"], at=times, **EXACT).trajectories
    np.testing.assert_allclose(found.V, expected.iloc[:, 1], rtol=0, atol=0.1)
