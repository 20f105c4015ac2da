"""The public names: their keywords, their docstrings, and the reference that is made from them."""

import inspect
import runpy
from typing import Literal, get_args, get_origin, get_type_hints

import jedi
import pytest

import odesweep
from odesweep import Model, ModelError
from odesweep._keywords import SolveKeywords
from odesweep._transport.process import ask

#: The keywords that Python deals with itself.
OWN = {"progress", "into", "client"}


@pytest.fixture(scope="module")
def reference(root):
    return runpy.run_path(root / "scripts" / "api_reference.py")


@pytest.mark.parametrize(
    ("function", "others"), [(Model.solve, {"self"}), (Model.submit, {"self", "keep"}), (odesweep.reproduce, {"path"})]
)
def test_the_keywords_are_the_engines_options(function, others):
    names = {option["name"] for option in ask("options")}
    assert set(inspect.signature(function).parameters) == names | OWN | others
    described = {line.split(": ")[0].strip() for line in function.__doc__.splitlines() if line.partition(": ")[2]}
    assert names | OWN <= described


def test_a_keywords_words_are_the_engines_choices():
    typed = {
        name: list(get_args(member))
        for name, hint in get_type_hints(SolveKeywords).items()
        for member in get_args(hint)
        if get_origin(member) is Literal
    }
    assert typed == {option["name"]: option["choices"] for option in ask("options") if "choices" in option}


@pytest.mark.parametrize("is_live", [True, False], ids=["in a kernel", "in a file"])
@pytest.mark.parametrize("call", ["model.solve(", "model.submit(", "model.stepper(", "odesweep.reproduce('a.csv', "])
def test_an_editor_completes_the_keywords(root, decay, call, is_live):
    if is_live:
        editor = jedi.Interpreter(f"{call}dt_m", [{"model": decay, "odesweep": odesweep}])
    else:
        code = f"import odesweep\nmodel = odesweep.Model('')\n{call}dt_m"
        editor = jedi.Script(code, project=jedi.Project(root), environment=jedi.InterpreterEnvironment())
    assert [completion.name for completion in editor.complete()] == ["dt_max=", "dt_min="]


@pytest.mark.parametrize("method", ["solve", "submit", "stepper"])
def test_an_unknown_keyword_gets_a_suggestion(decay, method):
    with pytest.raises(ModelError, match="Did you mean max_steps"):
        getattr(decay, method)(maxsteps=9)


def test_sweep_and_sample_make_axes_in_the_order_given(decay):
    sweep, sample = {"k": [1, 2]}, "2 random: x(0) ~ uniform(1, 2)"
    assert list(decay.solve(sweep=sweep, sample=sample).summary["k"]) == [1, 1, 2, 2]
    assert list(decay.solve(sample=sample, sweep=sweep).summary["k"]) == [1, 2, 1, 2]


def test_every_public_name_documents_its_arguments_and_its_value(reference):
    items = reference["public"](reference["load"]())
    items += [member for item in items if item.is_class for member in reference["members"](item)]
    assert [item.path for item in items if not item.docstring] == []
    for item in (item for item in items if not item.is_attribute):
        sections = {section.kind.value: section.value for section in item.docstring.parsed}
        documented = [parameter.name.lstrip("*") for parameter in sections.get("parameters", [])]
        assert documented == [parameter.name for parameter in reference["parameters"](item)], item.path
        has_value = item.is_function and str(item.returns) != "None"
        assert has_value == ("returns" in sections or "yields" in sections), item.path


def test_the_reference_is_current(reference):
    assert reference["PAGE"].read_text("utf-8") == reference["render"](), "Run: python scripts/api_reference.py"
