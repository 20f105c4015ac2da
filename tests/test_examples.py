"""The example notebooks, the docs' examples and the known answers."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from nbconvert.preprocessors import ExecutePreprocessor

from odesweep import Model

ROOT = Path(__file__).parent.parent
CHECK = ROOT.parent / "shared" / "acceptance" / "check.py"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(ROOT / "examples", tmp_path / "examples")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_without_a_browser_or_a_warning(path, examples):
    notebook = nbformat.read(path, 4)
    ExecutePreprocessor(timeout=300).preprocess(notebook, {"metadata": {"path": examples}})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    drawn = [output.data for output in outputs if "application/vnd.odesweep.result.v1+json" in output.get("data", {})]
    assert drawn
    assert all("<table" in data["text/html"] and len(json.dumps(data)) < 1e6 for data in drawn)


def test_the_kernel_solves_when_no_tab_answers():
    manager, client = start_new_kernel()
    printed = []
    code = 'import odesweep\ninfo = odesweep.Model("x\' = 1; x(0) = 0").solve().info\n'
    code += "print(info['where'], info['reason'])"
    try:
        client.execute_interactive(
            code,
            allow_stdin=True,
            timeout=60,
            output_hook=lambda message: printed.append(message["content"].get("text", "")),
        )
    finally:
        client.stop_channels()
        manager.shutdown_kernel()
    assert re.match("kernel .*no tab", "".join(printed))


@pages_with("python")
def test_the_python_of_a_page_runs(page, examples):
    (examples / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=examples, capture_output=True, text=True)
    assert (done.returncode, "OdeWarning" in done.stderr) == (0, False), done.stderr


@pages_with("odes")
def test_the_models_of_a_page_solve(page, examples):
    for text in blocks(page, "odes"):
        statuses = Model(re.sub("^%%ode.*", "", text), folder=examples).solve().summary["status"]
        assert set(statuses) <= {"ok", "stopped"}


@pages_with("js")
def test_the_javascript_of_a_page_runs(page):
    script = "\n".join(blocks(page, "js"))
    done = subprocess.run(
        ["node", "--input-type=module"], input=script, cwd=ROOT, capture_output=True, encoding="utf-8", timeout=120
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(not CHECK.exists(), reason="the acceptance data is not beside this checkout")
@pytest.mark.parametrize("name", ["first", "language", "time", "events", "measures", "stiff", "ivp"])
def test_known_answers(name):
    done = subprocess.run([sys.executable, CHECK, name], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
