import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { isWindows, run, VENV_BIN } from './tools.mjs';

function findPython() {
  const isRecent = name => spawnSync(name, ['-c', 'import sys; sys.exit(sys.version_info < (3, 11))']).status === 0;
  const found = [process.env.PYTHON, 'python3', 'python', 'py'].filter(Boolean).find(isRecent);
  if (found) return found;
  console.error('odesweep needs Python 3.11 or later. Install it, or set PYTHON to its path.');
  process.exit(1);
}

/** `venv` makes the folder before it installs pip, so a failed attempt leaves one that is of no use. */
export function ensureEnvironment() {
  const python = join(VENV_BIN, isWindows ? 'python.exe' : 'python');
  if (spawnSync(python, ['-c', 'import pip']).status !== 0) run(findPython(), '-m', 'venv', '.venv');
}
