import math
from pathlib import Path

import libsbml
import numpy as np
import pytest
import roadrunner

import odesweep

PUBLIC = Path(__file__).parents[3] / "shared" / "acceptance" / "sbml" / "biomodels"
EXACT = {"backend": "wasm", "precision": "f64", "rtol": 1e-10, "atol": 1e-14}


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def parameter(name, value=0):
    return "Parameters", f'<parameter id="{name}" value="{value}" constant="false"/>'


def compartment(size):
    return "Compartments", f'<compartment id="C" size="{size}" spatialDimensions="3" constant="false"/>'


def species(name, start, is_amount="false", boundary="false"):
    flags = f'hasOnlySubstanceUnits="{is_amount}" boundaryCondition="{boundary}" constant="false"'
    return "Species", f'<species id="{name}" compartment="C" {start} {flags}/>'


def rule(kind, name, formula):
    variable = f'variable="{name}"' if name else ""
    return "Rules", f"<{kind}Rule {variable}>{mathml(formula)}</{kind}Rule>"


def initial(name, formula):
    return "InitialAssignments", f'<initialAssignment symbol="{name}">{mathml(formula)}</initialAssignment>'


def function(name, formula):
    return "FunctionDefinitions", f'<functionDefinition id="{name}">{mathml(formula)}</functionDefinition>'


def decay(formula, reference='stoichiometry="1"'):
    reactants = f'<listOfReactants><speciesReference species="S" constant="false" {reference}/></listOfReactants>'
    local = '<listOfLocalParameters><localParameter id="k" value="0.5"/></listOfLocalParameters>'
    law = f"<kineticLaw>{mathml(formula)}{local}</kineticLaw>"
    return "Reactions", f'<reaction id="R" reversible="false">{reactants}{law}</reaction>'


def event(trigger, values, initially="true", at_trigger="true", persistent="true", extra=""):
    actions = "".join(f'<eventAssignment variable="{k}">{mathml(v)}</eventAssignment>' for k, v in values.items())
    head = f'<trigger initialValue="{initially}" persistent="{persistent}">{mathml(trigger)}</trigger>{extra}'
    body = f"{head}<listOfEventAssignments>{actions}</listOfEventAssignments>"
    return "Events", f'<event useValuesFromTriggerTime="{at_trigger}">{body}</event>'


def document(*parts, attributes=""):
    kinds = dict.fromkeys(kind for kind, _ in parts)
    lists = "".join(f"<listOf{k}>{''.join(text for kind, text in parts if kind == k)}</listOf{k}>\n" for k in kinds)
    root = '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
    return f"{root}\n<model {attributes}>{lists}</model></sbml>"


@pytest.fixture
def load(tmp_path):
    def load(*parts, text=None, **keywords):
        (tmp_path / "model.xml").write_text(document(*parts, **keywords) if text is None else text, "utf-8")
        return odesweep.load(tmp_path / "model.xml")

    return load


def at_two(model, *names):
    return list(model.solve(time=(0, 2), save=list(names), at=[2], **EXACT).trajectories[list(names)].iloc[0])


def test_a_reaction_with_a_local_parameter_and_a_conversion_factor(load):
    parts = compartment(2), species("S", 'initialAmount="6"'), parameter("k", 9), parameter("f", 3), decay("k*S*C")
    model = load(*parts, attributes='conversionFactor="f" substanceUnits="mole" volumeUnits="litre"')
    assert model.parameters["R_k"] == 0.5
    assert model.units["S"] == "mol/L"
    assert at_two(model, "S", "S_conc", "S_amount") == pytest.approx(np.array([3, 3, 6]) * math.exp(-3))


def test_a_growing_compartment_dilutes(load):
    model = load(
        compartment(1),
        species("S", 'initialConcentration="6"'),
        species("B", 'initialConcentration="6"', boundary="true"),
        parameter("slope"),
        rule("rate", "C", "1"),
        rule("assignment", "slope", "rateOf(B)"),
        decay("k*S*C"),
    )
    assert at_two(model, "S_amount", "S", "B", "slope") == pytest.approx([6 / math.e, 2 / math.e, 2, -6 / 9])


def test_a_stoichiometry_can_follow_a_rule(load):
    parts = compartment(1), species("S", 'initialAmount="6"', "true"), decay("k", 'id="n"')
    assert at_two(load(*parts, rule("assignment", "n", "time")), "S") == pytest.approx([5])


def test_an_initial_assignment_holds_only_at_the_start(load):
    parts = parameter("x", 3), parameter("p"), parameter("q"), rule("rate", "x", "1")
    assert at_two(load(*parts, initial("p", "2*x + time"), initial("q", "p + 1")), "p", "q") == [6, 7]


def test_mathml_in_a_model_without_states(load):
    expected = {
        "avogadro": 6.02214179e23,
        "factorial(5)": 120,
        "rem(-7, 3)": -1,
        "quotient(-7, 3)": -2,
        "root(4, 16)": 2,
        "log(2, 8)": 3,
        "log10(100)": 2,
        "ln(exponentiale)": 1,
        "2^(3^2)": 512,
        "(-2)^2": 4,
        "xor(true, true, true)": 1,
        "implies(true, false)": 0,
        "lt(1, 3, 2)": 0,
        "sec(pi)": -1,
        "arccot(1)": math.pi / 4,
        "piecewise(1, time < 1, 2, time < 3, 3)": 2,
        "twice(gamma)": 8,
        "seven()": 7,
        "huge": math.inf,
    }
    names = [f"p{i}" for i in range(len(expected))]
    rules = [rule("assignment", name, formula) for name, formula in zip(names, expected, strict=True)]
    functions = function("twice", "lambda(t, 2*t)"), function("seven", "lambda(7)")
    model = load(*functions, *map(parameter, names), parameter("gamma", 4), parameter("huge", "INF"), *rules)
    assert at_two(model, *names) == pytest.approx(list(expected.values()))


def test_an_algebraic_rule(load):
    parts = parameter("x", 1), parameter("y", 5), rule("rate", "x", "y"), rule("algebraic", "", "x + y")
    assert at_two(load(*parts), "y") == pytest.approx([-math.exp(-2)])


@pytest.mark.parametrize(("initially", "expected"), [("true", 0), ("false", 1)])
def test_a_trigger_that_holds_from_the_start(load, initially, expected):
    assert at_two(load(parameter("n"), event("time >= 0", {"n": "n + 1"}, initially)), "n") == [expected]


@pytest.mark.parametrize(("at_trigger", "expected"), [("true", [2, 1]), ("false", [2, 2])])
def test_simultaneous_events(load, at_trigger, expected):
    events = [event("time > 1", values, at_trigger=at_trigger) for values in ({"a": "b"}, {"b": "a"})]
    assert at_two(load(parameter("a", 1), parameter("b", 2), *events), "a", "b") == expected


@pytest.mark.parametrize(
    "trigger",
    ["above(x, 0.5)", "xor(x > 0.5, x > 1)", "time == 0.5", "piecewise(true, x > 0.5, false)", "time - 1 > -x"],
)
def test_forms_of_trigger(load, trigger):
    parts = function("above", "lambda(a, b, a > b)"), parameter("x"), parameter("y"), rule("rate", "x", "1")
    assert at_two(load(*parts, event(trigger, {"y": "y + x"})), "y") == pytest.approx([0.5])


def firings(load, trigger, *parts, initially="true", end=10, **options):
    """How often an event fires, and the sum of its times."""
    counter = event(trigger, {"n": "n + 1", "total": "total + time"}, initially)
    clock = parameter("x"), rule("rate", "x", "1")
    model = load(*parts[:1], parameter("n"), parameter("total"), parameter("T", 3), *clock, *parts[1:], counter)
    row = model.solve(time=(0, end), measure=["final(n)", "final(total)"], **options).summary.iloc[0]
    assert row["status"] == "ok"
    return [row["final(n)"], row["final(total)"]]


@pytest.mark.parametrize(
    ("trigger", "times"),
    [
        ("time == T", [3]),
        ("time == -T", []),
        ("time == 2 || 4 == time || time == T", [2, 3, 4]),
        (" || ".join(f"time == {k / 4}" for k in range(1, 39)), [k / 4 for k in range(1, 39)]),
        ("time == 2 && x > 5", []),
        ("time == 6 && x > 5", [6]),
        ("time == 2 || x > 5", [2, 5]),
        ("2*time + 1 == T", [1]),
        ("x == T", [3]),
        ("x == 2 && time > 5", []),
        ("cos(x) == 0", [math.pi / 2, 3 * math.pi / 2, 5 * math.pi / 2]),
        ("rem(time, T) == 0", [3, 6, 9]),
        ("rem(time, 3) == 2", [2, 5, 8]),
        ("rem(time, 3) == 4", []),
        ("rem(time - 5, 3) == 1", [6, 9]),
        ("time % 3 == 0 && time > 3 && time <= 9", [6, 9]),
        ("time % 3 == 0 && time >= 3 && time < 9", [3, 6]),
        ("time - 4*floor(time/4) == 1", [1, 5, 9]),
        ("floor(time/T) == time/T && 3 < time", [6, 9]),
        ("floor(time) == 4", [4]),
        ("piecewise(0, time < 2, 2, time < 7, 1) == 1", [7]),
    ],
)
def test_an_equality_fires_as_it_is_passed(load, target, trigger, times):
    assert firings(load, trigger, **target) == pytest.approx([len(times), sum(times)], rel=1e-5)


@pytest.mark.parametrize("trigger", ["time == 0", "time == T - 3", "x == 0", "rem(time, 20) == 0"])
@pytest.mark.parametrize(("initially", "count"), [("true", 0), ("false", 1)])
def test_an_equality_at_the_start(load, trigger, initially, count):
    assert firings(load, trigger, initially=initially) == [count, 0]


def test_a_dose_that_sets_the_time_of_the_next(load, target):
    parts = parameter("next", 0.5), event("time == next && next < 7", {"next": "next + 2"})
    assert firings(load, "time == next", *parts, **target) == pytest.approx([5, 0.5 + 2.5 + 4.5 + 6.5 + 8.5], rel=1e-5)


def test_a_jump_over_a_value_is_no_equality(load):
    parts = parameter("unused"), event("x > 4", {"x": "0"})
    assert firings(load, "x == 1", *parts) == pytest.approx([3, 1 + 5 + 9])


def test_an_equality_through_a_rule(load):
    parts = parameter("due"), rule("assignment", "due", "time == 7")
    assert firings(load, "due", *parts) == pytest.approx([1, 7])


LAYOUT = "http://www.sbml.org/sbml/level3/version1/layout/version1"
RENDER = "http://www.sbml.org/sbml/level3/version1/render/version1"
FBC = "http://www.sbml.org/sbml/level3/version1/fbc/version2"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("</model>", f'<listOfLayouts xmlns="{LAYOUT}"><layout><odd/></layout></listOfLayouts></model>'),
        ("</model>", f'<r:listOfGlobalRenderInformation xmlns:r="{RENDER}" r:odd="1"/></model>'),
        (
            "<model >",
            "<model><annotation><annotation><notes/></annotation><listOfRules><x/></listOfRules></annotation>",
        ),
        ("<model >", "<model><notes>bare <b>text</b></notes><annotation><a/><a/></annotation><annotation/>"),
        (' level="3"', f' xmlns:layout="{LAYOUT}" layout:required="maybe" level="3"'),
        (' id="S"', ' id="S" metaid="1 2" sboTerm="13"'),
        (' id="S"', f' id="S" xmlns:fbc="{FBC}" fbc:charge="2"'),
        (' id="S"', ' id="S" xmlns:tool="urn:tool" tool:colour="red" substanceUnits="per cent"'),
        (' reversible="false"', ""),
        (' constant="false"', ""),
        ("<kineticLaw>", "<listOfProducts/><kineticLaw>"),
    ],
)
def test_faults_beside_the_mathematics_do_not_stop_a_simulation(load, old, new):
    text = document(compartment(1), species("S", 'initialAmount="6"'), decay("k*S"))
    assert old in text
    assert at_two(load(text=text.replace(old, new)), "S") == pytest.approx([6 / math.e])


def test_level_2_with_a_level_3_layout_and_lists_out_of_order(load):
    root = f'<sbml xmlns="http://www.sbml.org/sbml/level2/version4" xmlns:l="{LAYOUT}" l:required="false"'
    rules = f"<listOfRules>{rule('rate', 'x', 'x')[1]}</listOfRules>"
    parameters = f"<listOfParameters>{parameter('x', 1)[1]}</listOfParameters>"
    model = load(text=f'{root} level="2" version="4"><model>{rules}<listOfEvents/>{parameters}</model></sbml>')
    assert at_two(model, "x") == pytest.approx([math.exp(2)])


@pytest.mark.parametrize(("old", "new"), [("initialAmount", "initialAmuont"), (' boundaryCondition="false"', "")])
def test_faults_in_the_mathematics_are_refused_at_their_line(load, old, new):
    text = document(compartment(1), species("S", 'initialAmount="6"'))
    with pytest.raises(odesweep.ModelError, match="line 5: this is not valid SBML"):
        load(text=text.replace("<model >", "<model><notes>\n\n</notes>").replace(old, new))


def test_amounts_outlast_a_jump_in_size(load):
    model = load(
        compartment(1),
        *(species(name, 'initialConcentration="8"') for name in ("kept", "assigned", "ruled")),
        rule("rate", "ruled", "0"),
        event("time > 1", {"C": "4", "assigned": "2"}),
    )
    assert at_two(model, "kept", "assigned", "ruled") == [2, 0.5, 2]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([event("time > 1", {"x": "1"}, extra=f"<delay>{mathml('1')}</delay>")], "event with a delay"),
        ([event("time > 1", {"x": "1"}, extra=f"<priority>{mathml('1')}</priority>")] * 2, "priority"),
        ([event("x < time", {"x": "9"}, persistent="false")] * 2, "not persistent"),
        ([event("time*ceil(time) == 5", {"x": "1"})], "both flows and jumps"),
        ([rule("rate", "x", "delay(x, 1)")], "delay function"),
        ([rule("rate", "x", "y")], "y is not defined"),
        ([rule("rate", "x", "1")] * 2, "set twice"),
        ([("Rules", '<a xmlns="http://www.sbml.org/sbml/level3/version1/comp/version1"/>')], "package comp"),
    ],
)
def test_refusals_name_the_feature_and_its_line(load, parts, message):
    with pytest.raises(odesweep.ModelError, match=message) as caught:
        load(parameter("x"), *parts)
    assert caught.value.line >= 3


def test_a_name_cannot_add_a_line(load):
    model = load(parameter("x"), attributes='name="a&#10;k = 1&#13;m = 2&#x2028;n = 3"')
    assert list(model.parameters) == ["x"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE sbml [<!ENTITY e SYSTEM "secret.txt">]><sbml>&e;</sbml>', "DOCTYPE"),
        ("<sbml>" + "<a>" * 5000 + "</a>" * 5000 + "</sbml>", "nest"),
        ("<sbml><notes>" + "<a>" * 5000 + "</a>" * 5000 + "</notes></sbml>", "nest"),
        ("<sbml><model></sbml>", "well-formed"),
        ("", "well-formed"),
        ("<html/>", "neither CellML nor SBML"),
        ("<sbml/>", "not valid SBML"),
        (document(parameter("x")).replace(' version="2"', ""), "do not agree"),
        (" " * (33 << 20), "limit"),
    ],
    ids=["entity", "deep", "deep notes", "unclosed", "empty", "html", "bare", "unversioned", "large"],
)
def test_bad_xml(load, text, message):
    with pytest.raises(odesweep.ModelError, match=message):
        load(text=text)


def test_utf_16(tmp_path):
    path = tmp_path / "model.SBML"
    path.write_text('<?xml version="1.0" encoding="UTF-16"?>' + document(parameter("x", 3)), "utf-16")
    assert odesweep.load(path).parameters["x"] == 3


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the BioModels files are absent")
@pytest.mark.parametrize("path", sorted(PUBLIC.glob("*.xml")), ids=lambda path: path.stem)
def test_biomodels_match_roadrunner(path):
    oracle = roadrunner.RoadRunner(str(path))
    oracle.integrator.relative_tolerance, oracle.integrator.absolute_tolerance = 1e-11, 1e-18
    oracle.integrator.maximum_num_steps = 1_000_000
    names = oracle.model.getFloatingSpeciesIds() + oracle.model.getBoundarySpeciesIds()
    expected = np.array(oracle.simulate(0, 211, 38, ["time", *(f"[{name}]" for name in names)]))
    columns = [f"{name}_conc" for name in names]
    result = odesweep.load(path).solve(time=(0, 211), save=columns, at=expected[:, 0], **EXACT)
    for column, values in zip(columns, expected.T[1:], strict=True):
        scale = np.abs(values).max()
        np.testing.assert_allclose(result.trajectories[column], values, rtol=0, atol=1e-5 * scale, err_msg=column)
