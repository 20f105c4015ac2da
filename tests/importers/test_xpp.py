"""XPPAUT files. What its quirks evaluate to was taken from XPPAUT 6.11."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import odesweep
from odesweep._load import convert

PUBLIC = Path(__file__).parents[3] / "shared" / "acceptance" / "xpp"
EXACT = {"backend": "wasm", "precision": "f64", "rtol": 1e-10, "atol": 1e-12}
DECAY = "# Décroissance\npar K=0.5\nInit X=2\ndx/dT = -k*\\\n  x\n@ total=2\ndone\nnot read\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "model.ode").write_text(text, "utf-8")
        return odesweep.load(tmp_path / "model.ode")

    return load


def final(model, *names, **options):
    return list(model.solve(measure=[f"final({name})" for name in names], **EXACT, **options).summary.iloc[0, :-1])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "decay.ODE"
    path.write_bytes(DECAY.replace("\n", line_end).encode(encoding))
    assert (
        convert(path) == "# From decay.ODE\n# Décroissance\nK = 0.5\nx(0) = 2\nx' = -K*x\n# @ total=2\n\n@time 0 to 2\n"
    )


def test_formulas_follow_xppaut(load):
    expected = {
        "2^3^2": 64,
        "2*3>4": 0,
        "-1<0": 0,
        "-2^2": -4,
        "1-2-3": -4,
        "8/2/2": 2,
        "8/(2*2)": 2,
        "1-(2-3)": 2,
        "2**3": 8,
        "1|0&0": 1,
        "not(0)+not(2)": 1,
        "mod(-1,3)": 2,
        "mod(1,-3)": 1,
        "mod(-1,-3)": -4,
        "heav(0)+sign(0)": 1,
        "flr(-1.5)": -2,
        "log(exp(2))+log10(100)": 4,
        "if(t>1)then(3)else(4)": 3,
        "sum(1,4)of(i'^2)": 30,
        "sum(1,0)of((i'))": 0,
        "cos(PI)": -1,
    }
    model = load("x'=0\n" + "\n".join(f"aux a{i}={formula}" for i, formula in enumerate(expected)))
    assert final(model, *(f"a{i}" for i in range(len(expected)))) == pytest.approx(list(expected.values()))


def test_a_name_may_begin_with_digits(load):
    model = load("par 5HT=3\n2B=2*5ht\n3f(1a)=1a+2e0\nd4x/dt=3f(2b)\ninit 4x=1\n@ total=2")
    assert final(model, "_4x") == pytest.approx([17])


def test_declarations(load):
    with pytest.warns(odesweep.OdeWarning, match="XPPAUT reads (1/2 as 1|-5 as 0)"):
        model = load("p a=1, b=2 c\nnum n=3\n!twice=2*a\nparams q=1/2\nx'=0\ny'=0\nz'=0\ni x=4\ny(0)=-5\nz(0)= -5")
    assert dict(model.parameters) == {"a": 1, "b": 2, "c": 0, "q": 1}
    assert dict(model.constants) == {"n": 3}
    assert dict(model.derived) == {"twice": 2}
    assert dict(model.states) == {"x": 4, "y": -5, "z": 0}
    assert "XPPAUT reads 1/2 as 1" in model.text
    assert "XPPAUT reads -5 as 0" in model.text


def test_arrays_sums_and_shifts(load):
    model = load(
        "par n=3\nu[1..3]'=0\nu[1..3](0)=[j]^2\n%[1..2]\nv[j]'=u[j+1]\n%\ns=sum(0,n-1)of(shift(u1,i'))\n@ total=1"
    )
    assert list(model.states) == ["u1", "u2", "u3", "v1", "v2"]
    assert final(model, "s", "v1", "v2") == pytest.approx([14, 4, 9])
    assert "n" not in model.parameters


def test_names_that_would_mean_something_else(load):
    model = load("par step=2,in=3,in_=5\nd(x,t)=x*t+in\nconst'=heav(1)*step+d(2,in_)\naux const=7*t\n@ total=1")
    assert dict(model.parameters) == {"step_": 2, "in__": 3, "in_": 5}
    assert final(model, "const_", "const__") == pytest.approx([15, 7])


def test_an_action_sees_new_variables_but_old_parameters_and_fixed_values(load):
    model = load("x'=0\ny'=0\nz'=0\npar a=0\nw=x+5\nglobal 1 t-.25 {a=1;x=a+1;y=w;z=x+1}\n@ total=1")
    assert final(model, "x", "y", "z") == [1, 5, 2]


def test_events_have_a_direction_and_can_stop(load):
    model = load("x'=-1\nn'=0\nglobal 0 t {x=1}\nglobal -1 {x} {x=1;n=n+1}\nglobal 1 t-3.5 {arret=1}")
    assert final(model, "x", "n") == pytest.approx([0.5, 3])


def test_time_options_and_algebraic_equations(load):
    model = load("x'=y\n0=y+x\nsolv y=-1\ninit x=1\n@ T0=1, total=2, trans=2, xp=x\nset fast {x=2}")
    assert model.solve(measure=["max(x)", "min(x)"], **EXACT).summary.iloc[0, :2].tolist() == pytest.approx(
        [math.exp(-1), math.exp(-2)]
    )
    assert "# set fast {x=2}" in model.text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("y'=delay(x,1)", "delay"),
        ("wiener w", "noise"),
        ("y'=normal(0,1)", "noise"),
        ("markov z 2", "Markov"),
        ("y(t)=int{exp(-t)#x}", "integral equation"),
        ("table f f.tab", "table"),
        ("y(t+1)=y", "difference equation"),
        ("@ meth=discrete", "difference equation"),
        ("#include more.ode", "#include"),
        ("global 0 x-1 {x=0}", "global 0"),
        ("y'=shift(x,x)", "shift"),
        ("y'=shift(x,5)", "shift"),
        ("y[1..2]'=[2*j]", "no index"),
        ("y'=k", "k is not defined"),
        ("X'=2", "defined already"),
        ("y'=(1", "expected \\)"),
        ("y[1..999999]'=0", "limit"),
    ],
)
def test_refusals_name_the_feature_and_its_line(load, line, message):
    with pytest.raises(odesweep.ModelError, match=message) as caught:
        load(f"x'=1\n{line}\n")
    assert caught.value.line == 2


def test_a_comment_cannot_become_a_line(load):
    assert dict(load("x'=1\n# a\u2028k=1\x0bm=2\x85n=3").parameters) == {}


def test_other_suffixes_are_refused(tmp_path):
    (tmp_path / "model.mat").write_text("x' = 1")
    with pytest.raises(odesweep.ModelError, match="must end in"):
        odesweep.load(tmp_path / "model.mat")


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public XPPAUT files are absent")
@pytest.mark.parametrize("path", sorted(PUBLIC.glob("*.ode")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:.*XPPAUT reads")
def test_public_files(path):
    if re.search(r"(?im)^wiener|^[^#]*\b(delay|normal|ran)\(", path.read_text("latin-1")):
        with pytest.raises(odesweep.ModelError, match="noise|delay"):
            odesweep.load(path)
    elif path.with_suffix(".csv").exists():
        expected = pd.read_csv(path.with_suffix(".csv"))
        found = (
            odesweep.load(path)
            .solve(time=(0, expected.t.iloc[-1]), settle=0, at=expected.t, audit=0, **EXACT)
            .trajectories
        )
        for name, values in found.rename(columns=str.lower)[expected.columns].items():
            np.testing.assert_allclose(values, expected[name], rtol=0, atol=2e-3 * expected[name].abs().max() + 1e-10)
    else:
        assert list(odesweep.load(path).solve(backend="wasm", precision="f64", audit=0).summary.status) == ["ok"]


def test_a_global_that_holds_at_the_start_waits_without_a_warning(load):
    model = load("x'=1\ninit x=2\nglobal 1 x-1 {x=0}\n@ total=3\n")
    assert final(model, "x") == pytest.approx([5])
