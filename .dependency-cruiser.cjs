module.exports = {
  forbidden: [{ name: 'no-circles', severity: 'error', from: {}, to: { circular: true } }],
  options: {
    includeOnly: '^src/',
    // Imports of types count too: a reader has to follow them all the same.
    tsPreCompilationDeps: true
  }
};
