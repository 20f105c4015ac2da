// Compiling every test's kernels takes long. So all of the shared suite runs on native code in f64, but in f32 only the
// tests whose names hash to a multiple of ONE_IN. With ALL_NATIVE=1, all do.
const { createHash } = require('node:crypto');
const { TestEnvironment } = require('jest-environment-node');

const ONE_IN = process.env.ALL_NATIVE ? 1 : 4;

const isThinned = block => !!block && (block.name === 'Native f32' || isThinned(block.parent));

module.exports = class extends TestEnvironment {
  handleTestEvent({ name, test }) {
    if (name !== 'test_start' || !isThinned(test.parent)) return;
    if (createHash('sha256').update(test.name).digest().readUInt32LE() % ONE_IN) test.mode = 'skip';
  }
};
