"""The server of `npm start`, opened to Galata, in a scratch folder."""

from pathlib import Path

from jupyterlab.galata import configure_jupyter_server

c = get_config()  # noqa: F821

exec(Path("jupyter-config/jupyter_server_config.py").read_text())
configure_jupyter_server(c)
c.ServerApp.ip = "127.0.0.1"
c.JupyterNotebookApp.expose_app_in_browser = True
c.LabApp.default_url = "/lab"
