const { buildSync } = require('esbuild');
const { execFileSync } = require('node:child_process');

const PYTHON = process.platform === 'win32' ? '.venv/Scripts/python.exe' : '.venv/bin/python';
const FIND_TOOLS = `import json
from odesweep._transport import native, runtime
permissions, settings = native.engine_arguments()
print(json.dumps({"deno": runtime.find_deno(), "permissions": permissions, "native": settings}))`;

module.exports = () => {
  // Mesa's last passes take a third of its time, and change no result: its liberties with floats come earlier.
  process.env.GALLIVM_PERF ??= 'nopt';
  process.env.ODESWEEP_TEST_TOOLS = execFileSync(PYTHON, ['-c', FIND_TOOLS], { encoding: 'utf8' });
  buildSync({
    entryPoints: {
      'dawn-process': `${__dirname}/dawn-process.ts`,
      conformance: `${__dirname}/../ir/conformance/process.ts`
    },
    outdir: 'build',
    outExtension: { '.js': '.mjs' },
    bundle: true,
    format: 'esm',
    platform: 'node',
    external: ['webgpu']
  });
};
