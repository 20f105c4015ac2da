// Opens JupyterLab on the tour. Further arguments go to JupyterLab.
import { run, toolOf } from './tools.mjs';

// Ctrl+C is for JupyterLab, which asks before it shuts down.
process.on('SIGINT', () => undefined);
run(toolOf('jupyter-lab'), '--config=jupyter-config/jupyter_server_config.py', ...process.argv.slice(2));
