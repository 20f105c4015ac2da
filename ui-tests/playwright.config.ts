import { defineConfig } from '@playwright/test';
import { existsSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

const PORT = Number(process.env.ODESWEEP_TEST_PORT ?? 8931);
const root = resolve(__dirname, '..');
const onPath = (name: string) =>
  process.env
    .PATH!.split(delimiter)
    .map(folder => join(folder, name))
    .find(existsSync);
const chromium = process.env.CHROMIUM ?? ['chromium', 'chromium-browser', 'google-chrome'].map(onPath).find(Boolean);
const scratch = (process.env.ODESWEEP_TEST_FOLDER ??= mkdtempSync(join(tmpdir(), 'odesweep-ui-')));

export default defineConfig({
  testDir: '.',
  timeout: 120_000,
  expect: { timeout: 30_000 },
  workers: 1,
  // A test that passes only on its second try is listed as flaky.
  retries: process.env.CI ? 1 : 0,
  reporter: 'list',
  outputDir: 'test-results',
  use: {
    baseURL: `http://127.0.0.1:${PORT}`,
    viewport: { width: 1400, height: 950 },
    launchOptions: {
      executablePath: chromium,
      // Without a GPU, this flag gives WebGPU on SwiftShader.
      args: [
        '--enable-unsafe-webgpu',
        '--disable-background-networking',
        '--disable-component-update',
        '--disable-quic'
      ]
    }
  },
  webServer: {
    command: `"${join(root, '.venv', process.platform === 'win32' ? 'Scripts' : 'bin', 'jupyter-lab')}" --config=ui-tests/server_config.py --port=${PORT}`,
    cwd: root,
    url: `http://127.0.0.1:${PORT}/lab`,
    gracefulShutdown: { signal: 'SIGTERM', timeout: 5000 },
    env: {
      JUPYTERLAB_GALATA_ROOT_DIR: scratch,
      JUPYTER_DATA_DIR: join(scratch, '.data'),
      IPYTHONDIR: join(scratch, '.ipython')
    },
    stderr: 'ignore'
  }
});
