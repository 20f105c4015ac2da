// Builds everything and installs it into .venv. A step whose inputs have not changed is skipped.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, toolOf } from './tools.mjs';

const extras = process.argv.slice(2);

function digest(paths) {
  const hash = createHash('sha256');
  const add = path => {
    if (statSync(path).isDirectory()) for (const name of readdirSync(path).sort()) add(join(path, name));
    else if (!/__tests__|parser(\.terms)?\.ts$/.test(path)) hash.update(path).update(readFileSync(path));
  };
  paths.forEach(add);
  return hash.digest('hex');
}

/** `stamp` lies inside what the step makes, so that removing that makes it run again. */
function step(stamp, inputs, work) {
  const wanted = digest(inputs);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  work();
  writeFileSync(stamp, wanted);
}

function findPython() {
  const isRecent = name => spawnSync(name, ['-c', 'import sys; sys.exit(sys.version_info < (3, 11))']).status === 0;
  const found = [process.env.PYTHON, 'python3', 'python', 'py'].filter(Boolean).find(isRecent);
  if (found) return found;
  console.error('odesweep needs Python 3.11 or later. Install it, or set PYTHON to its path.');
  process.exit(1);
}

step('node_modules/.odesweep', ['package-lock.json'], () => run('npm', 'ci'));
if (!existsSync('.venv')) run(findPython(), '-m', 'venv', '.venv');
const wanted = ['lab', ...extras];
step(`.venv/.odesweep-${wanted.join('-')}`, ['pyproject.toml', 'package.json'], () =>
  run(toolOf('python'), '-m', 'pip', 'install', '--quiet', '--editable', `.[${wanted}]`)
);
// The bridge rests on ipykernel's insides, so the browser tests also try the major version before.
if (extras.includes('test'))
  step('.venv/ipykernel6/.odesweep', [], () =>
    run(
      toolOf('python'),
      ...'-m pip install --quiet --no-deps --target=.venv/ipykernel6 ipykernel<7 nest-asyncio'.split(' ')
    )
  );
step(
  'odesweep/labextension/.odesweep',
  ['src', 'style', 'schema', 'scripts', 'package.json', 'package-lock.json'],
  () => run(process.execPath, 'scripts/build.mjs')
);

const installed = '.venv/share/jupyter/labextensions/odesweep';
rmSync(installed, { recursive: true, force: true });
cpSync('odesweep/labextension', installed, { recursive: true });
