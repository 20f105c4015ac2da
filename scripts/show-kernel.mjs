// Prints the code that a model compiles to: npm run -s kernel -- model.odes [wgsl | wasm | llvm]
import { build } from 'esbuild';
import { readFileSync } from 'node:fs';

const [file, form = 'wgsl'] = process.argv.slice(2);
if (!file || !['wgsl', 'wasm', 'llvm'].includes(form)) {
  console.error('Usage: npm run -s kernel -- model.odes [wgsl | wasm | llvm]');
  process.exit(2);
}
await build({
  entryPoints: ['src/batch/inspect/generated-code.ts'],
  outfile: 'build/generated-code.mjs',
  bundle: true,
  format: 'esm'
});
const { generatedCode } = await import('../build/generated-code.mjs');
process.stdout.write(generatedCode({ text: readFileSync(file, 'utf8') }, form));
