"""The server of `npm start`, opened to Galata, in a scratch folder."""

import json
import os
import sys
from pathlib import Path

from jupyterlab.galata import configure_jupyter_server

c = get_config()  # noqa: F821

exec(Path("jupyter-config/jupyter_server_config.py").read_text())
configure_jupyter_server(c)
c.ServerApp.ip = "127.0.0.1"
c.JupyterNotebookApp.expose_app_in_browser = True
c.LabApp.default_url = "/lab"

older = Path(os.environ["JUPYTER_DATA_DIR"], "kernels", "ipykernel6")
older.mkdir(parents=True, exist_ok=True)
spec = {
    "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
    "env": {"PYTHONPATH": os.pathsep.join([str(Path(".venv/ipykernel6").absolute()), str(Path.cwd())])},
    "display_name": "ipykernel 6",
    "language": "python",
}
(older / "kernel.json").write_text(json.dumps(spec))
