// The npm package dopri on Van der Pol, on one core. Reads the runs, and prints their final states and the seconds.
import { Dopri } from 'dopri';
import { readFileSync } from 'node:fs';

let mu;
const sides = (t, y, slope) => {
  slope[0] = y[1];
  slope[1] = mu * (1 - y[0] * y[0]) * y[1] - y[0];
};
const solver = new Dopri(sides, 2, { rtol: 1e-3, atol: 1e-6 });
const runs = JSON.parse(readFileSync(0, 'utf8'));
const started = performance.now();
const finals = runs.map(([x, v, parameter]) => {
  mu = parameter;
  solver.initialise(0, [x, v]);
  return solver.run(20)([20])[0];
});
console.log(JSON.stringify({ seconds: (performance.now() - started) / 1000, finals }));
