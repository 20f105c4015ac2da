// Runs every check and suite, or those named: npm test -- jest pytest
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

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(STAGES);
const unknown = names.find(name => !(name in STAGES));
if (unknown) {
  console.error(`There is no stage "${unknown}". Use: ${Object.keys(STAGES).join(', ')}.`);
  process.exit(2);
}

const failed = names.filter(name => {
  const started = performance.now();
  const hasPassed = STAGES[name].map(command => attempt(...command) === 0).every(Boolean);
  console.log(`${name}: ${hasPassed ? 'ok' : 'FAILED'} in ${Math.round((performance.now() - started) / 1000)} s\n`);
  return !hasPassed;
});
console.log(`Stages: ${names.length - failed.length} passed, ${failed.length} failed ${failed.join(' ')}`);
process.exit(failed.length ? 1 : 0);
