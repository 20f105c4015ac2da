// Fails if a folder holds more source files than a reader can take in at a glance.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const MOST_FILES = 16;
const ROOTS = ['src', 'odesweep', 'tests', 'ui-tests', 'scripts', 'bench'];
const SOURCE = /\.(ts|mjs|cjs|py)$/;
const GENERATED = /^(labextension|test-results|node_modules|\..*|parser(\.terms)?\.ts)$/;

function check(folder) {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !GENERATED.test(name));
  const count = entries.filter(entry => entry.isFile() && SOURCE.test(entry.name)).length;
  if (count > MOST_FILES) {
    console.error(`${folder} holds ${count} source files, and the limit is ${MOST_FILES}. Sort them into subfolders.`);
    process.exitCode = 1;
  }
  for (const entry of entries) if (entry.isDirectory()) check(join(folder, entry.name));
}

ROOTS.forEach(check);
