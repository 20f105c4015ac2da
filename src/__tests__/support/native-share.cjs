// Compiling every test's kernels takes long, so of the shared suite a fixed share runs on native code: the tests whose
// names hash to a multiple of ONE_IN. With ALL_NATIVE=1, all do.
const { createHash } = require('node:crypto');
const { TestEnvironment } = require('jest-environment-node');

const ONE_IN = process.env.ALL_NATIVE ? 1 : 4;

const isShared = block => !!block && (/^Native f\d\d$/.test(block.name) || isShared(block.parent));

module.exports = class extends TestEnvironment {
  handleTestEvent({ name, test }) {
    if (name !== 'test_start' || !isShared(test.parent)) return;
    if (createHash('sha256').update(test.name).digest().readUInt32LE() % ONE_IN) test.mode = 'skip';
  }
};
