const { buildSync } = require('esbuild');

module.exports = () => {
  buildSync({
    entryPoints: [`${__dirname}/dawn-process.ts`],
    outfile: 'build/dawn-process.mjs',
    bundle: true,
    format: 'esm',
    platform: 'node',
    external: ['webgpu']
  });
};
