import config from '../../ui-tests/playwright.config';

export default { ...config, testDir: '.', outputDir: '../../build/bench-results' };
