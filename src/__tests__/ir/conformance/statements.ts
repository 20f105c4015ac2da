/**
 * Cases for control flow, places and the table. Neighbouring runs take different ways through them, and the last vector
 * or workgroup is never full. All their arithmetic is exact in f32, so every back end must agree to the last bit.
 */
import type { Int, Precision, Real } from '../../../ir';
import { CaseWriter, type Case } from './case';

const RUNS = 71;

/** x modulo a power of two. It keeps sums small, and hides no change in them as clamping would. */
const wrap = (x: Real, modulus = 1024) =>
  x.sub(
    x
      .mul(1 / modulus)
      .floor()
      .mul(modulus)
  );
const mix = (hash: Real, x: Real | number) => wrap(hash.fma(5, x));
const isOdd = (n: Int) => wrap(n.toReal(), 2).eq(1);

export const STATEMENT_CASES: Record<string, (precision: Precision) => Case> = {
  'nested branches mask assignments of every type, and outputs'(precision) {
    const w = new CaseWriter(precision, RUNS, 4);
    const { b } = w;
    const [x, n] = [w.real('x', run => (run * 7) % 11), w.int('n', run => run % 5)];
    return w
      .call(() => {
        const [real, int, bool] = [b.variable(b.real(-1)), b.variable(b.int(-1)), b.variable(b.bool(false))];
        b.if(
          x.get().lt(6),
          () => {
            const inner = b.variable(x.get().add(100));
            b.if(
              n.get().gt(1),
              () => {
                inner.update(value => value.mul(2));
                bool.set(x.get().gt(2));
                w.output(0, inner.get());
              },
              () => int.set(n.get().sub(9))
            );
            real.set(inner.get());
            // The test of a branch is made once, whatever its body does.
            x.set(50);
          },
          () => {
            b.if(b.run().eq(66), () => w.output(1, x.get()));
            b.if(x.get().gt(1000), () => n.set(-5));
            bool.set(true);
          }
        );
        w.output(2, real.get());
        w.output(3, bool.get().select(1, 0));
        n.update(value => value.mul(16).add(int.get()));
      })
      .finish();
  },

  'a shared branch does its work wherever its test holds'(precision) {
    const w = new CaseWriter(precision, RUNS);
    const { b } = w;
    const [x, y] = [w.real('x', run => (run % 23 === 4 ? 90 : run % 7)), w.real('y', run => run % 13)];
    return w
      .call(() => {
        b.ifAny(x.get().gt(10), () => x.update(value => value.min(10)));
        // It still obeys the mask around it.
        b.if(isOdd(b.run()), () => b.ifAny(y.get().gt(3), () => y.update(value => value.min(3))));
      })
      .finish();
  },

  'a select has long arms, which all, some or none of the runs that advance together take'(precision) {
    const w = new CaseWriter(precision, RUNS, 2);
    const { b } = w;
    const x = w.real('x', run => (run < 32 ? run % 4 : run < 64 ? 20 + (run % 3) : run % 30));
    const long = (from: Real, salt: number) => Array.from({ length: 10 }).reduce<Real>(hash => mix(hash, salt), from);
    return w
      .call(() => {
        const shared = long(x.get(), 1);
        const inner = x.get().lt(2).select(long(shared, 2), long(x.get(), 3));
        const value = x.get().lt(10).select(long(inner, 4), long(shared, 5));
        w.output(0, value);
        b.if(isOdd(b.run()), () => w.output(1, x.get().gt(20).select(long(value, 6).neg(), shared).fma(2, 1)));
      })
      .finish();
  },

  'values and variables cross a long routine, and its rare branches'(precision) {
    const w = new CaseWriter(precision, RUNS);
    const { b } = w;
    const x = w.real('x', run => run);
    const status = w.int('status');
    const stir = (from: Real, times: number, salt: Real) =>
      Array.from({ length: times }).reduce<Real>(hash => mix(hash, salt), from);
    return w
      .resume(status, 1, () => {
        b.turns([status], () => {
          const early = wrap(x.get(), 8);
          const total = b.variable(early);
          for (let part = 1; part <= 4; part++) {
            total.update(hash => stir(hash, 20, early));
            b.rarely(early.eq(part), () => total.update(hash => stir(hash, 8, x.get())));
          }
          x.set(mix(total.get(), b.run().toReal()));
          b.if(early.gt(4).or(total.get().lt(300)), () => status.set(1));
        });
      })
      .finish();
  },

  'each run leaves nested loops in its own time'(precision) {
    const w = new CaseWriter(precision, RUNS, 6);
    const { b } = w;
    const [x, heads, hash] = [w.real('x', run => (run % 26) + 1), w.int('heads'), w.real('hash')];
    const walk = () => {
      const turns = b.variable(b.int(0));
      b.while(
        () => {
          heads.update(count => count.add(1));
          return x.get().ne(1);
        },
        () => {
          b.if(isOdd(x.get().toInt()), () => x.update(value => value.fma(3, 1)));
          b.while(
            () => isOdd(x.get().toInt()).not(),
            () => {
              x.update(value => value.mul(0.5));
              hash.update(value => mix(value, x.get()));
            }
          );
          b.if(turns.get().lt(6), () => w.output(turns.get(), x.get()));
          turns.update(count => count.add(1));
        }
      );
    };
    return w.call(() => b.if(b.run().ne(9), walk)).finish();
  },

  'a run that has left a loop stays out, though its condition would hold again'(precision) {
    const w = new CaseWriter(precision, RUNS);
    const { b } = w;
    const [stop, turns] = [w.int('stop', run => run % 6), w.int('turns')];
    return w
      .call(() =>
        b.while(
          () => {
            const next = b.variable(turns.get().add(1));
            turns.set(next.get());
            return next.get().ne(stop.get()).and(next.get().lt(8));
          },
          () => {}
        )
      )
      .finish();
  },

  'counted loops index arrays, under masks too'(precision) {
    const w = new CaseWriter(precision, RUNS, 40);
    const { b } = w;
    const [stored, hash] = [b.fieldArray(40), w.real('hash', run => run)];
    w.call(() => {
      const [square, other] = [b.array(16), b.array(3)];
      b.repeat(3, i => other.set(i, hash.get().add(i.toInt().toReal())));
      b.repeat(4, i => b.repeat(4, j => square.set(i.mul(4).add(j), mix(hash.get(), i.sub(j).toInt().toReal()))));
      b.repeat(0, () => hash.set(-1));
      b.repeat(4, i => {
        b.if(isOdd(b.run().add(i.toInt())), () => b.repeat(i, j => square.set(j.mul(4).add(i), other.get(j))));
        b.repeat(b.pickIndex([2, 0, 4, 1], i), j => hash.update(value => mix(value, square.get(j.mul(4).add(i)))));
      });
      b.repeat(16, i => b.if(square.get(i).gt(100), () => stored.set(b.index(39).sub(i.mul(2)), square.get(i))));
      stored.set(0, square.get(15));
    });
    return w.call(() => b.repeat(40, i => w.output(i.toInt(), stored.get(i)))).finish();
  },

  // Mesa's software driver ends loops after 65,535 turns, so for it the loop is unrolled, with turns left over.
  'a very long counted loop takes every turn'(precision) {
    const w = new CaseWriter(precision, 2);
    const sum = w.int('sum', run => run);
    return w.call(() => w.b.repeat(70_001, i => sum.update(value => i.toInt().sub(value)))).finish();
  },

  'the table is read by constants, indices and ints'(precision) {
    const w = new CaseWriter(precision, RUNS);
    const { b } = w;
    const entries = Array.from({ length: 80 }, (_, i) => 3 * i + 1);
    const start = b.tabulate(entries);
    const [own, hash, strays] = [w.real('own'), w.real('hash'), w.int('strays')];
    const far = w.int('far', run => [-1, 81, 2 ** 31 - 1, -(2 ** 31), 2 ** 29, 5][run % 6]);
    return w
      .call(() => {
        for (const at of [far.get(), b.int(-1), b.int(1000)]) {
          const isEntry = b.any([0, ...entries].map(entry => b.table(at).eq(entry)));
          strays.setIf(isEntry.not(), strays.get().add(1));
        }
        own.set(b.table(b.run().add(start)).add(b.table(b.int(start + 7))));
        entries.forEach((_, i) => hash.update(value => mix(value, b.table(start + i))));
        b.repeat(80, i => hash.update(value => mix(value, b.pick(entries, i))));
      })
      .finish();
  },

  'a count in lockstep suits every run that is not masked'(precision) {
    const w = new CaseWriter(precision, RUNS);
    const { b } = w;
    const [left, hash, rounds] = [w.int('left', run => ((run * 5) % 17) - 2), w.real('hash'), b.field(b.int(0))];
    return w
      .call(() =>
        b.while(
          // If masked runs counted, no round would take a turn.
          () => left.get().gt(0).and(rounds.get().lt(20)),
          () => {
            rounds.update(count => count.add(1));
            b.repeat(b.lockstep(left.get()), () => {
              hash.update(value => mix(value, left.get().toReal()));
              left.update(count => count.sub(1));
            });
          }
        )
      )
      .finish();
  },

  'a resumable routine takes single turns, and then all the rest'(precision) {
    const w = new CaseWriter(precision, RUNS, 3);
    const { b } = w;
    // Some runs have finished beforehand. A few outlast a call, and are packed together on a GPU.
    const status = w.int('status', run => (run % 10 === 3 ? 7 : 0));
    const length = w.int('length', run => (run % 31 === 5 ? 5000 + run : 1 + ((run * 11) % 40)));
    const [turns, pauses, isDue, hash] = [w.int('turns'), w.int('pauses'), w.int('isDue'), w.real('hash')];
    const rate = w.given(b.fixedField(), run => run % 9);
    return w
      .resume(status, 3, () => {
        b.turns([status, isDue], () => {
          turns.update(count => count.add(1));
          hash.update(value => mix(value, rate.get().add(b.run().toReal())));
          isDue.setIf(hash.get().lt(100), 1);
          status.setIf(turns.get().eq(length.get()), 2);
        });
        b.if(isDue.get().ne(0), () => {
          b.if(pauses.get().lt(3), () => w.output(pauses.get(), hash.get()));
          pauses.update(count => count.add(1));
          hash.update(value => value.add(333));
          isDue.set(0);
        });
      })
      .finish();
  },

  'a loop that the device cuts short goes on in the next turn'(precision) {
    const w = new CaseWriter(precision, 5);
    const { b } = w;
    const [status, left] = [w.int('status'), w.int('left', run => (run === 2 ? 70_000 : 10 * run))];
    return w
      .resume(status, 0, () =>
        b.turns([status], () => {
          b.while(
            () => left.get().gt(0).and(b.mayGoOn()),
            () => left.update(count => count.sub(1))
          );
          status.setIf(left.get().eq(0), 1);
        })
      )
      .finish();
  },

  'a flag of 0 is clear, however it was computed'(precision) {
    const w = new CaseWriter(precision, RUNS);
    const { b } = w;
    const [status, turns, passes] = [w.int('status'), w.int('turns'), b.field(b.int(0))];
    const [zero, flags] = [w.int('zero'), [w.int('product'), w.int('converted'), w.int('folded')]];
    return w
      .resume(status, 0, () => {
        b.turns([status, ...flags], () => {
          turns.update(count => count.add(1));
          flags[0].set(zero.get().mul(turns.get().sub(100)));
          flags[1].set(zero.get().toReal().neg().toInt());
          flags[2].set(b.int(0).mul(-1));
          status.setIf(turns.get().eq(5), 1);
        });
        passes.update(count => count.add(1));
        status.setIf(passes.get().gt(1000), 2);
      })
      .finish();
  },

  'a long row of fields is kept from one routine to the next'(precision) {
    const w = new CaseWriter(precision, RUNS);
    const { b } = w;
    const reals = Array.from({ length: 24 }, (_, i) => w.real(`real ${i}`, run => (run * i) % 19));
    const ints = Array.from({ length: 24 }, (_, i) => w.int(`int ${i}`, run => run - i));
    w.call(() =>
      b.if(isOdd(b.run()), () => reals.forEach((real, i) => real.update(x => x.add(ints[i].get().toReal()))))
    );
    return w.call(() => ints.forEach((int, i) => i % 3 || int.set(reals[23 - i].get().toInt()))).finish();
  },

  'values, masks and counters cross the cuts in a long routine'(precision) {
    const w = new CaseWriter(precision, 9);
    const { b } = w;
    const [x, turns] = [w.real('x', run => run), w.int('turns', run => run % 3)];
    return w
      .call(() => {
        const [early, sum] = [x.get().add(3), b.variable(b.real(0))];
        b.while(
          () => turns.get().gt(0),
          () => {
            b.repeat(2, i => {
              const first = x.get().add(i.toInt().toReal());
              let value = first;
              for (let k = 0; k < 1100; k++)
                value = first
                  .sub(value.neg().max(-500 - (k % 7)))
                  .sub(k % 5 ? early : 300)
                  .abs();
              b.if(value.gt(early), () => sum.update(total => total.add(i.toInt().toReal()).add(value)));
              x.set(wrap(value.add(first), 64));
            });
            turns.update(count => count.sub(1));
          }
        );
        x.set(sum.get().add(early));
      })
      .finish();
  }
};
