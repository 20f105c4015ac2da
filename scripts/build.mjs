// Builds the engine for Python, and the JupyterLab extension. `--engine` builds the engine alone,
// and `--watch` builds it again whenever a source changes.
import { buildParserFile } from '@lezer/generator';
import { build, context } from 'esbuild';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { run, toolOf } from './tools.mjs';

const grammar = 'src/language/syntax/odes.grammar';
const { parser, terms } = buildParserFile(readFileSync(grammar, 'utf8'), { fileName: grammar, typeScript: true });
writeFileSync('src/language/syntax/parser.ts', parser);
writeFileSync('src/language/syntax/parser.terms.ts', terms);

const core = 'src/backends/wasm/worker.ts';
// Lezer looks for a debugging flag in the environment, which the engine has no permission to read.
const define = { 'process.env.LOG': '""' };
const COMMON = { define, bundle: true, minify: !process.env.ODESWEEP_DEBUG, target: 'es2022' };
const isWatching = process.argv.includes('--watch');
const watch = async options => (await context({ ...options, logLevel: 'info' })).watch();
const bundle = (outdir, format, entryPoints, rest) =>
  (isWatching ? watch : build)({ ...COMMON, outdir, format, entryPoints, ...rest });
await bundle('odesweep/engine', 'esm', {
  main: 'src/headless/load.ts',
  worker: core,
  'native-worker': 'src/backends/native/worker.ts',
  'gpu-worker': 'src/backends/webgpu/worker.ts'
});

// load.ts runs this as a function, which has no `import.meta`.
await bundle(
  'odesweep/engine',
  'esm',
  { engine: 'src/headless/main.ts' },
  { define: { ...define, 'import.meta.url': 'ENGINE_URL' } }
);

async function script(entry, more) {
  const { outputFiles } = await build({
    ...COMMON,
    entryPoints: [entry],
    format: 'iife',
    write: false,
    define: { ...define, ...more }
  });
  return outputFiles[0].text;
}

/** What `to_html` puts into its pages. */
async function buildPage() {
  const workers = { engine: await script('src/lab/engine-worker.ts'), core: await script(core) };
  const page = await script('src/page/main.ts', { WORKER_SOURCES: JSON.stringify(workers) });
  // Within a script element these would be read as markup. They stand in strings and patterns only.
  writeFileSync('odesweep/engine/page.js', page.replace(/<(?=!--|\/?script)/gi, '\\x3C'));
  await build({
    ...COMMON,
    entryPoints: ['style/page.css'],
    outfile: 'odesweep/engine/page.css',
    loader: { '.woff2': 'dataurl', '.woff': 'empty', '.ttf': 'empty' }
  });
}

if (!isWatching && !process.argv.includes('--engine')) {
  await buildPage();
  rmSync('lib', { recursive: true, force: true });
  run(process.execPath, 'node_modules/typescript/bin/tsc');
  await bundle('lib', 'esm', { api: 'src/batch/index.ts', worker: core }, { outExtension: { '.js': '.mjs' } });
  writeFileSync('lib/api.d.mts', "export * from './batch/index.js';\n");
  // Workers cannot use JupyterLab's shared modules, so they are bundled whole, and shipped as plain files.
  await bundle('lib/lab/workers', 'iife', { engine: 'src/lab/engine-worker.ts', core });
  run(toolOf('jupyter-builder'), 'build', '.');
}
