import io
import warnings
import zipfile

import openpyxl
import pytest

import odesweep
from odesweep._load import convert
from odesweep._transport.process import ask

XPP = [
    b"# Decay\npar K=0.5\nInit X=2\ndx/dT = -k*\\\n  x\n@ total=2\ndone\nnot read\n",
    b"par n=3\nu[1..3]'=0\nu[1..3](0)=[j]^2\n%[1..2]\nv[j]'=u[j+1]\n%\ns=sum(0,n-1)of(shift(u1,i'))\n@ total=1",
    b"p 5HT=3, b=2 c\nnum n=3\n!twice=2*b\nf(a,q)=a+mod(q,-3)^2\nx'=if(t>1)then(f(x,n))else(heav(x)&1)\naux z=flr(x)",
    b"x'=-1\nn'=0\npar a=1\nglobal 0 t {x=1}\nglobal -1 {x} {x=a;n=n+1}\nglobal 1 t-3.5 {arret=1}",
    b"x'=y*u\n0=y+x\nsolv y=-1\nu(t)=sin(t)/2\ninit x=1\n@ T0=1, total=2, trans=2, dt=.1\nset fast {x=2}",
]
XPP_WORDS = [
    *b"( ) [ ] { } = ' , ; \\ % # @ ! - ^ / * .. [j] [1..2] sum( shift( mod( not t i' (0)".split(),
    b"\n",
    b" ",
]

TABLES = [
    b"t,u\n0,0.5\n1.5,2.5\n3,1.25\n",
    b"sep=;\nt;u\n0;0,5\n1,5;1.002,5\n3;1,25\n",
    b"Trial 7,\nRecorded 2024-01-02\n\nTime (s)\tu [mV]\n0\t1\n3\t2\n",
    b',t,u,drug\n,(s),(mV),-\n0,0,0.5,a\n1,1.5,NA,007\n2,3,"1.25",b c\n',
    b"t,u\n2024-03-30 08:00,1\n2024-03-30 09:30,2\n2024-03-31T08:00+01:00,3\n",
    b"t\n0.5\n1.25\n2\n2.5\n",
    b"t u\n0:00:00 1\n1:30:00 2\n",
]
TABLE_WORDS = [*b', ; | " . - e : ( ) [ ] # NA nan inf sep= constructor __proto__'.split(), b"\n", b"\t", b" ", b"\0"]
TABLE_WORDS += [word.encode() for word in "²٣−\ufeff"]
USES = [
    'x\' = u; x(0) = 0\ninput u = "table"\n@time 0 to 3 {s}',
    'x\' = u; x(0) = 0; u = 1\n@sweep "table"',
    'x\' = u; x(0) = 0; u = 1\nat "table": x = 0',
]


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


def survives(inputs, path, read):
    """Each input gives a result or a ModelError, and some give each."""
    outcomes, escapes = set(), {}
    for data in inputs:
        path.write_bytes(data)
        try:
            read()
            outcomes.add("read")
        except odesweep.ModelError:
            outcomes.add("refused")
        except Exception as error:
            escapes.setdefault(f"{error!r:.40}", (f"{error!r:.200}", data[:1500]))
    assert not escapes, "\n".join(map(str, escapes.values()))
    assert outcomes == {"read", "refused"}


def use_table(folder, text):
    """Through to a plan, which the engine makes of the table. Nothing is solved."""
    model = odesweep.Model(text, folder=folder)
    ask("plan", model._request({}))


def test_a_damaged_xppaut_file(mutations, tmp_path):
    path = tmp_path / "model.ode"
    survives(mutations(XPP, XPP_WORDS, 400), path, lambda: odesweep.load(path))


@pytest.mark.parametrize("text", USES, ids=["input", "sweep", "times"])
def test_a_damaged_table(mutations, tmp_path, text):
    survives(mutations(TABLES, TABLE_WORDS, 100), tmp_path / "table", lambda: use_table(tmp_path, text))


def test_a_damaged_workbook(mutations, tmp_path):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("t", "u"), (0, 0.5), (3, 1.25)]:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def packed(changed):
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, part in (parts | changed).items():
                archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
        return data.getvalue()

    def books():
        for name in ["xl/worksheets/sheet1.xml", "xl/workbook.xml"]:
            yield from (packed({name: part}) for part in mutations([parts[name]], [b"<", b'"', b"1", b"Z"], 50))
        yield from mutations([packed({})], [b"\0", b"\xff\xff"], 50)

    survives(books(), tmp_path / "table", lambda: use_table(tmp_path, USES[0]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("%[1..999999999]\npar ,\n%", "100,000 lines"),
        (f"x[1..99999]'=0 #{'-' * 100_000}", "20 MB"),
        ("x'=sum(1,1e9)of(x)", "2,000,000 terms"),
    ],
    ids=["lines that declare nothing", "long lines", "a sum"],
)
def test_an_xppaut_file_that_expands_without_measure(tmp_path, text, message):
    (tmp_path / "model.ode").write_text(text)
    with pytest.raises(odesweep.ModelError, match=message):
        convert(tmp_path / "model.ode")


def test_constants_that_each_use_the_last_twice(tmp_path):
    chain = "".join(f"!a{i + 1}=a{i}*a{i}\n" for i in range(60))
    (tmp_path / "model.ode").write_text(f"par a0=1\n{chain}x'=sum(0,a60)of(i'+2)\n@ total=1")
    assert odesweep.load(tmp_path / "model.ode").solve().summary["final(x)"][0] == pytest.approx(5)


def test_a_table_that_is_nearly_all_gaps(tmp_path):
    (tmp_path / "table").write_text(",".join(f"c{i}" for i in range(2000)) + "\n" + "1,2\n" * 2000)
    with pytest.raises(odesweep.ModelError, match="2,000 columns"):
        use_table(tmp_path, USES[0])
