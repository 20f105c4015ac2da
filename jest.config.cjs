module.exports = {
  roots: ['<rootDir>/src'],
  testRegex: '__tests__/.*\\.test\\.ts$',
  transform: {
    '\\.ts$|node_modules.*\\.m?js$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }]
  },
  // These two come only as ES modules.
  transformIgnorePatterns: ['/node_modules/(?!d3-array/|internmap/)'],
  globalSetup: '<rootDir>/src/__tests__/support/global-setup.cjs',
  testEnvironment: '<rootDir>/src/__tests__/support/native-share.cjs',
  testTimeout: 120_000
};
