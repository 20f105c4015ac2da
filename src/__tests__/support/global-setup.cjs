const { buildSync } = require('esbuild');

module.exports = () => {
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
