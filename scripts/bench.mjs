// Runs the benchmark, or the parts named: npm run bench -- lorenz stiff
import { run, toolOf } from './tools.mjs';

run(toolOf('python'), '-m', 'bench', ...process.argv.slice(2));
