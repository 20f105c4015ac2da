import fc from 'fast-check';
import { createBuilder, ofRounded } from '../../ir';
import { expectClose, linspace, range } from '../support/numbers';
import { DOUBLE, onEveryTarget } from '../support/targets';

/** Oscillators of the frequencies 1, 1.1 and so on, so that x is cos(w*t). */
const oscillators = (count: number) =>
  range(count)
    .map(i => `x${i}' = v${i}; v${i}' = -${1 + i / 10}^2*x${i}; x${i}(0) = 1; v${i}(0) = 0`)
    .join('\n');

onEveryTarget(target => {
  test('positions follow their velocities, however the equations are chained', async () => {
    const text = `x' = v; v' = a; a' = -v; x(0) = 0; v(0) = 1; a(0) = 0
      twin' = v; twin(0) = 2; p' = q; q' = p; p(0) = 1; q(0) = 0; s' = s; s(0) = 1
      d' = u; u' = -2*u - d; d(0) = 1; u(0) = 0; @time 0 to 2; @save x, twin, p, s, d`;
    const { trajectories } = await target.solve(text);
    const exact = {
      x: Math.sin,
      twin: (t: number) => 2 + Math.sin(t),
      p: Math.cosh,
      s: Math.exp,
      d: (t: number) => (1 + t) * Math.exp(-t)
    };
    for (const [name, at] of Object.entries(exact))
      expectClose(trajectories[name], trajectories.t.map(at), target.tolerance);
  });
});

test.each(['bs3', 'tsit5', 'vern7', 'dop853'])('%s is right on positions when its stages are a loop', async method => {
  const { trajectories } = await DOUBLE.solve(`${oscillators(30)}; @time 0 to 3; @save x29, v29`, {
    method,
    rtol: 1e-9
  });
  expectClose(
    trajectories.x29,
    trajectories.t.map(t => Math.cos(3.9 * t)),
    1e-7
  );
  expectClose(
    trajectories.v29,
    trajectories.t.map(t => -3.9 * Math.sin(3.9 * t)),
    4e-7
  );
});

test.each(['dop853', 'taylor'])('the longer code of a large sweep gives the very same numbers on %s', async method => {
  const pendulums = range(6).map(
    i => `x${i}' = v${i}; v${i}' = k*x${(i + 1) % 6}^2 - sin(x${i}); x${i}(0) = ${i / 5}; v${i}(0) = 0`
  );
  const text = `${pendulums.join('\n')}; k = 0; @time 0 to 2; @save none`;
  const k = linspace(0, 0.1, 2048);
  const [many, few] = await Promise.all(
    [k, k.slice(0, 4)].map(k => DOUBLE.solve(text, { method, rtol: 1e-9, sweep: { k } }))
  );
  expect(many.summary['final(x3)'].slice(0, 4)).toEqual(few.summary['final(x3)']);
});

test('the sine and cosine of a rounded argument err no more than its rounding does', () => {
  const b = createBuilder('f64');
  const argument = fc.tuple(fc.double({ min: -1, max: 1, noNaN: true }), fc.integer({ min: -5, max: 49 }));
  fc.assert(
    fc.property(argument, fc.constantFrom('sin', 'cos'), ([share, exponent], name) => {
      const x = share * 2 ** exponent;
      // Up to 2^26 the reduction is exact, even with no fused multiply-add.
      const allowed = 2 ** -52 * (Math.abs(x) < 2 ** 26 ? 2 : Math.abs(x));
      expect(Math.abs(ofRounded[name](b.real(x)).constant! - Math[name](x))).toBeLessThanOrEqual(allowed);
    }),
    { seed: 1, numRuns: 3000 }
  );
  expect(ofRounded.sin(b.real(1e-200)).constant).toBe(1e-200);
  expect(ofRounded.cos(b.real(2 ** 51)).constant).toBeNaN();
});
