"""Figures outside JupyterLab: as SVG, as plotly's, and in exported notebooks."""

import base64
import io
import re
import sys
from xml.etree import ElementTree

import nbconvert
import nbformat
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from odesweep import Model

SVG = "{http://www.w3.org/2000/svg}"
BLUE = "#0f7fc4"
PLOTLY_TYPE = "application/vnd.plotly.v1+json"
DECAY = "x' = -k*x; x(0) = 1 {mV}; k = 1\n@time 0 to 2 {ms}\n"


@pytest.fixture(scope="module")
def single():
    return Model(DECAY).solve()


@pytest.fixture(scope="module")
def several():
    """Bands, a curve in space, and a heat map in which a*x(0) > 1 fails."""
    model = Model("""
        x' = a*x^2; y' = z; z' = -y
        x(0) = 1; y(0) = 1; z(0) = 0; a = 1
        @time 0 to 1
        @sweep a = linspace(0, 2, 11)
        @sweep x(0) = linspace(0.13, 1.03, 10)
        @measure final(x)
        @save x, y, z every 0.1
        @plot y; @plot z vs y vs x; @plot final(x)
    """)
    with pytest.warns(UserWarning, match="step_too_small"):
        return model.solve()


def svg_of(result, tmp_path):
    result.to_svg(tmp_path / "a.svg")
    return ElementTree.parse(tmp_path / "a.svg").getroot()


def notebook_of(result):
    output = nbformat.v4.new_output("display_data", result._repr_mimebundle_())
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("result", outputs=[output])])


def curve_in(svg):
    (path,) = (each for each in svg.iter(f"{SVG}path") if each.get("stroke") == BLUE)
    return np.array(re.findall(r"[\d.]+", path.get("d")), float).reshape(-1, 2)


def test_an_svg_read_by_its_own_ticks_gives_the_solution(single, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    svg = svg_of(single, tmp_path)
    texts = list(svg.iter(f"{SVG}text"))
    assert {"t (ms)", "x (mV)"} <= {text.text for text in texts}

    def values(anchor, side, pixels):
        ticks = [text for text in texts if text.get("text-anchor") == anchor and text.text[0].isdigit()]
        return np.polyval(np.polyfit([float(t.get(side)) for t in ticks], [float(t.text) for t in ticks], 1), pixels)

    across, down = curve_in(svg).T
    # A number's baseline lies 4 pixels below its tick.
    t, x = values("middle", "x", across), values("end", "y", down + 4)
    np.testing.assert_allclose([t[0], t[-1], *x], [0, 2, *np.exp(-t)], atol=2e-4)


def test_an_svg_holds_every_panel_and_labels_as_text(several, tmp_path):
    svg = svg_of(several, tmp_path)
    assert [title.text for title in svg.iter(f"{SVG}title")] == ["y / t", "z / y / x", "final(x) / x(0) / a"]
    frame = pd.DataFrame({"who": ["<b>&\x01", "Zoë"], "k": [1, 2]})
    labelled = svg_of(Model(DECAY).solve(sweep=frame, save="x"), tmp_path)
    assert {"who = <b>&\ufffd, k = 1", "who = Zoë, k = 2"} <= {text.text for text in labelled.iter(f"{SVG}text")}


def test_plot_has_a_subplot_for_each_panel(several):
    figure = several.plot()
    bands, space, cells = (list(figure.select_traces(row=row, col=1)) for row in (1, 2, 3))
    np.testing.assert_allclose(bands[-1].y, np.cos(bands[-1].x), atol=1e-5)
    assert {trace.type for trace in space} == {"scatter3d"}
    a, start = np.meshgrid(cells[0].x, cells[0].y)
    exact = np.where(a * start < 1, start / (1 - a * start), np.nan)
    np.testing.assert_allclose(np.array(cells[0].z, float), exact, rtol=1e-3)
    assert figure.layout.yaxis2.title.text == "x(0)"
    assert figure.layout.yaxis2.domain[1] < figure.layout.scene.domain.y[0]
    stored = several._repr_mimebundle_()[PLOTLY_TYPE]
    assert [trace["type"] for trace in stored["data"]] == [trace.type for trace in figure.data]


def test_what_cannot_be_drawn_or_written_says_why(single, tmp_path, monkeypatch):
    bare = Model(DECAY).solve(save=False)
    assert "image/png" not in bare._repr_mimebundle_()
    with pytest.raises(ValueError, match="no figure"):
        bare.to_svg(tmp_path / "a.svg")
    with pytest.raises(OSError, match="Cannot write"):
        single.to_svg(tmp_path / "missing" / "a.svg")
    monkeypatch.setitem(sys.modules, "plotly.subplots", None)
    with pytest.raises(ImportError, match=r"odesweep\[plotly\]"):
        single.plot()


def test_the_picture_is_the_svg_on_opaque_white(single, tmp_path):
    svg = svg_of(single, tmp_path)
    image = Image.open(io.BytesIO(base64.b64decode(single._repr_mimebundle_()["image/png"]))).convert("RGBA")
    pixels = np.array(image).astype(int)
    columns, rows = (curve_in(svg) * image.width / float(svg.get("width"))).astype(int).T
    inner = (columns > columns[0] + 2) & (columns < columns[-1] - 2)
    assert np.abs(pixels[rows[inner], columns[inner], :3] - list(bytes.fromhex(BLUE[1:]))).max() < 70
    assert (pixels[0] == 255).all()
    # The axis's title, below all else.
    assert pixels[-30:, :, :3].min() < 80


def test_nbconvert_exports_the_picture(several):
    notebook = notebook_of(several)
    png = notebook.cells[0].outputs[0].data["image/png"]
    for exporter in (nbconvert.HTMLExporter(), nbconvert.MarkdownExporter()):
        page, _ = exporter.from_notebook_node(notebook)
        assert f'src="data:image/png;base64,{png}"' in page
        assert "<table" in page
    latex, resources = nbconvert.LatexExporter().from_notebook_node(notebook)
    ((name, content),) = resources["outputs"].items()
    assert (name in latex, content) == (True, base64.b64decode(png))


def test_the_largest_output_stays_under_a_megabyte():
    names = [f"x{k}" for k in range(4)]
    text = "\n".join(f"{name}' = sin(1e4*{k + 1}*a*b); {name}(0) = 0" for k, name in enumerate(names))
    result = Model(f"{text}\na = 1; b = 1\n# {'long ' * 18_000}").solve(
        sweep={"a": "linspace(1, 2, 160)", "b": "linspace(1, 2, 160)"},
        measure=[f"final({name})" for name in names],
        time=(0, 1),
        backend="wasm",
        audit=0,
    )
    notebook = notebook_of(result)
    assert len(nbformat.writes(notebook).encode()) < 1e6
    assert len(notebook.cells[0].outputs[0].data["image/png"]) < 75_000
