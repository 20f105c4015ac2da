module.exports = {
  forbidden: [
    { name: 'no-circles', severity: 'error', from: {}, to: { circular: true } },
    {
      name: 'no-native-code-in-a-page',
      severity: 'error',
      from: { path: '^src/(lab/|batch/index|backends/wasm/)' },
      to: { path: '^src/backends/native/', reachable: true }
    }
  ],
  options: {
    includeOnly: '^src/',
    // Imports of types count too: a reader has to follow them all the same.
    tsPreCompilationDeps: true
  }
};
