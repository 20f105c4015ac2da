module.exports = {
  roots: ['<rootDir>/src'],
  testRegex: '__tests__/.*\\.test\\.ts$',
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }] },
  globalSetup: '<rootDir>/src/__tests__/support/global-setup.cjs',
  testEnvironment: '<rootDir>/src/__tests__/support/native-share.cjs',
  testTimeout: 120_000
};
