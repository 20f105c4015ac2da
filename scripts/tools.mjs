import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

export const isWindows = process.platform === 'win32';
export const VENV_BIN = resolve('.venv', isWindows ? 'Scripts' : 'bin');

/** A Python tool: from .venv, unless pip is building the wheel in an environment of its own. */
export function toolOf(name) {
  const own = join(VENV_BIN, isWindows ? `${name}.exe` : name);
  return existsSync(own) && !process.env.ODESWEEP_BUILDING_WHEEL ? own : name;
}

/** Runs a command with .venv first on the path, and returns its exit code. */
export function attempt(command, ...args) {
  const PATH = process.env.ODESWEEP_BUILDING_WHEEL ? process.env.PATH : VENV_BIN + delimiter + process.env.PATH;
  const shell = isWindows && /^np[mx]$/.test(command);
  const { status, error } = spawnSync(command, args, { stdio: 'inherit', env: { ...process.env, PATH }, shell });
  if (status !== 0) console.error(`Failed: ${[command, ...args].join(' ')}${error ? ` (${error.message})` : ''}`);
  return status ?? 1;
}

/** The same, but a failure ends this script. */
export function run(command, ...args) {
  const status = attempt(command, ...args);
  if (status) process.exit(status);
}
