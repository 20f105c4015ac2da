// Builds everything and installs it into .venv. A step whose inputs have not changed is skipped.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ensureEnvironment } from './environment.mjs';
import { attempt, run, toolOf } from './tools.mjs';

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

/**
 * `stamp` lies inside what the step makes, so that removing that makes it run again.
 * So does `work` returning false.
 */
function step(stamp, inputs, work) {
  const wanted = digest(inputs);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  if (work() !== false) writeFileSync(stamp, wanted);
}

/** Each on its own and from wheels alone, so that one that cannot be had costs neither a build nor the others. */
function installEach(groups, consequence) {
  const list = `import sys, tomllib
extras = tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]
print(*(package for name in sys.argv[1:] for package in extras[name]), sep="\\n")`;
  const packages = execFileSync(toolOf('python'), ['-c', list, ...groups], { encoding: 'utf8' })
    .trim()
    .split(/\r?\n/);
  const missing = packages.filter(name =>
    attempt(toolOf('python'), '-m', 'pip', 'install', '--quiet', '--only-binary=:all:', name)
  );
  for (const name of missing) console.error(`${name} could not be installed. ${consequence}`);
  return !missing.length;
}

step('node_modules/.odesweep', ['package-lock.json'], () => run('npm', 'ci'));
ensureEnvironment();
const wanted = ['lab', 'native', ...extras.map(extra => (extra === 'bench' ? 'bench-tools' : extra))];
step(`.venv/.odesweep-${wanted.join('-')}`, ['pyproject.toml', 'package.json'], () =>
  run(toolOf('python'), '-m', 'pip', 'install', '--quiet', '--no-compile', '--editable', `.[${wanted}]`)
);
// The extra `test` has these already.
if (!extras.includes('test'))
  step('.venv/.odesweep-formats', ['pyproject.toml'], () =>
    installEach(['cellml', 'sbml', 'excel', 'arrow', 'plotly'], 'All that does not need it will work.')
  );
if (extras.includes('bench'))
  step('.venv/.odesweep-bench-peers', ['pyproject.toml'], () =>
    installEach(['bench-peers'], 'The benchmark will skip it.')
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
