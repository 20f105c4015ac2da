// Runs every check and suite, or those named: npm test -- jest pytest
import { execFile } from 'node:child_process';
import { attempt, toolOf } from './tools.mjs';

const node = (script, ...args) => [process.execPath, `node_modules/${script}`, ...args];
const STAGES = {
  lint: [
    node('eslint/bin/eslint.js', '.'),
    node('prettier/bin/prettier.cjs', '--check', '--log-level=warn', '.'),
    node('typescript/bin/tsc', '--noEmit'),
    node('dependency-cruiser/bin/dependency-cruise.mjs', 'src'),
    [process.execPath, 'scripts/check-folders.mjs'],
    [toolOf('ruff'), 'check', '--quiet'],
    [toolOf('ruff'), 'format', '--check', '--quiet'],
    [toolOf('lint-imports'), '--no-cache'],
    [toolOf('mypy')]
  ],
  jest: [node('jest/bin/jest.js', '--maxWorkers=2')],
  pytest: [[toolOf('pytest'), '--quiet', '--numprocesses=2']],
  browser: [node('@playwright/test/cli.js', 'test', '--config=ui-tests')]
};

const isWhole = process.argv.length === 2;
const names = isWhole ? Object.keys(STAGES) : process.argv.slice(2);
const unknown = names.find(name => !(name in STAGES));
if (unknown) {
  console.error(`There is no stage "${unknown}". Use: ${Object.keys(STAGES).join(', ')}.`);
  process.exit(2);
}

function passes(name) {
  const started = performance.now();
  const hasPassed = STAGES[name].map(command => attempt(...command) === 0).every(Boolean);
  console.log(`${name}: ${hasPassed ? 'ok' : 'FAILED'} in ${Math.round((performance.now() - started) / 1000)} s\n`);
  return hasPassed;
}

/** Runs a stage in another process, and prints its output once this one has nothing else to do. */
const passesAside = name =>
  new Promise(resolve =>
    execFile(process.execPath, [process.argv[1], name], { maxBuffer: 1 << 28 }, (error, output, complaints) => {
      console.log(output.replace(/^Stages: .*\n/m, '') + complaints);
      resolve(!error);
    })
  );

const verdicts = new Map();
if (isWhole) {
  verdicts.set('jest', passes('jest'));
  // The browser's tests spend much of their time waiting, and leave a core to the others.
  const browser = passesAside('browser');
  for (const name of ['lint', 'pytest']) verdicts.set(name, passes(name));
  verdicts.set('browser', await browser);
} else for (const name of names) verdicts.set(name, passes(name));
const failed = names.filter(name => !verdicts.get(name));
console.log(`Stages: ${names.length - failed.length} passed, ${failed.length} failed ${failed.join(' ')}`);
process.exit(failed.length ? 1 : 0);
