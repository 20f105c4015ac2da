"""`%%ode` in IPython."""

import json
import subprocess
import sys

#: IPython keeps one shell for each process, and other tests must not find it.
SESSION = """
import json, sys, warnings
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

shell = InteractiveShell.instance(config=Config({"HistoryManager": {"hist_file": ":memory:"}}))
said = []
for cell in json.load(sys.stdin):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        error = shell.run_cell(cell, store_history=True).error_in_exec
    messages = [error] if error else [each.message for each in caught if each.category.__name__ == "OdeWarning"]
    said.append([getattr(error, "line", None), *(str(message).partition(",")[0] for message in messages)])
print("\\n" + json.dumps(said))
"""
TYPO = "x' = -rtae*x\nx(0) = 1; rate = 1"


def test_a_cell_counts_lines_as_its_gutter_does_and_other_texts_as_before(tmp_path):
    expected = {
        "import odesweep": [None],
        f"%%ode\n{TYPO}": [2, "line 2"],
        f"\n\n%%ode\n\n{TYPO}": [5, "line 5"],
        f"get_ipython().run_cell_magic('ode', '', {TYPO!r})": [2, "line 2"],
        f"odesweep.Model({TYPO!r})": [1, "line 1"],
        # One that is found only when the solve is planned.
        "%%ode\nx' = 1; x(0) = 0\n@solver backend = webgpu, precision = f64": [3, "line 3"],
        "%%ode result\nk = 1\nx' = -k*x": [None, "line 3"],
        "plain = odesweep.Model(result.model.text)": [None, "line 2"],
        "result.to_csv('a.csv'); assert 'firstLine' not in open('a.csv.json').read()": [None],
        "result.model.solve(into='runs'); plain.solve(into='runs');": [None],
    }
    done = subprocess.run(
        [sys.executable, "-c", SESSION],
        input=json.dumps(list(expected)),
        capture_output=True,
        encoding="utf-8",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert dict(zip(expected, json.loads(done.stdout.splitlines()[-1]), strict=True)) == expected
