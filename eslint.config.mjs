import js from '@eslint/js';
import ts from 'typescript-eslint';

/** What each folder of src may import, beside the list of back ends. */
const LAYERS = {
  symbolic: [],
  language: ['symbolic'],
  ir: [],
  solver: ['symbolic', 'ir'],
  backends: ['ir'],
  batch: ['symbolic', 'language', 'ir', 'solver', 'backends'],
  views: ['batch'],
  headless: ['batch', 'views', 'backends'],
  lab: ['batch', 'views', 'language'],
  page: ['batch', 'views', 'lab']
};

function layerRule([layer, allowed]) {
  const others = Object.keys(LAYERS).filter(other => other !== layer && !allowed.includes(other));
  const patterns = [
    {
      regex: `^(\\.\\./)+(?!backends/list$)(${others.join('|')})(/|$)`,
      message: `src/${layer} may import: ${allowed.join(', ')}.`
    },
    ...(layer === 'lab' || layer === 'page'
      ? []
      : [{ group: ['@jupyterlab/*', '@lumino/*'], message: 'Only src/lab knows JupyterLab.' }])
  ];
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

const globals = names => Object.fromEntries(names.split(' ').map(name => [name, 'readonly']));

export default ts.config(
  { ignores: ['.venv', 'lib', 'build', 'dist', 'odesweep', 'src/language/syntax/parser*.ts', 'ui-tests/test-results'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      eqeqeq: 'error',
      // Tableaus keep the digits that their papers give.
      'no-loss-of-precision': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }]
    }
  },
  {
    files: ['**/*.{mjs,cjs,js}'],
    languageOptions: { globals: globals('process console performance module require __dirname navigator') },
    rules: { '@typescript-eslint/no-require-imports': 'off' }
  },
  ...Object.entries(LAYERS).map(layerRule)
);
