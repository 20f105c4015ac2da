import fc from 'fast-check';

/** A longer run is asked for with `FUZZ_RUNS`, and another one with `FUZZ_SEED`. */
export const fuzzing = (runs: number) => ({
  seed: Number(process.env.FUZZ_SEED ?? 11),
  numRuns: Number(process.env.FUZZ_RUNS ?? runs)
});

/** Numbers at which counts, indices and conversions go wrong. */
const EXTREMES = '0 -1 0.5 1e9 4294967295 9007199254740993 1e308 1e999 1e-320 99999999999999999999999'.split(' ');

const anywhere = fc.noBias(fc.nat(2 ** 30));

/** One of `samples`, after a few slips: `words` put in, stretches cut, repeated or borrowed, numbers and names changed. */
export function mutationsOf(samples: readonly string[], words: readonly string[]): fc.Arbitrary<string> {
  const [sample, word] = [samples, words].map(choices => fc.noBias(fc.constantFrom(...choices)));
  const spliced = (text: string, place: number, cut: number, insert: (at: number) => string) => {
    const at = place % (text.length + 1);
    return text.slice(0, at) + insert(at) + text.slice(at + cut);
  };
  const replaced = (text: string, pattern: RegExp, place: number, by: (found: string[]) => string) => {
    const found = [...text.matchAll(pattern)];
    const match = found[place % found.length];
    return match ? spliced(text, match.index, match[0].length, () => by(found.map(([whole]) => whole))) : text;
  };
  type Slip = (text: string) => string;
  const slip = <T extends unknown[]>(
    parts: { [K in keyof T]: fc.Arbitrary<T[K]> },
    apply: (text: string, ...drawn: T) => string
  ) =>
    fc.tuple<T>(...parts).map(
      (drawn): Slip =>
        text =>
          apply(text, ...drawn)
    );
  const slips = fc.oneof(
    slip([anywhere, fc.nat(4), word], (text, place, cut, insert) => spliced(text, place, cut, () => insert)),
    slip([anywhere, fc.oneof(fc.nat(8), fc.nat(400))], (text, place, cut) => spliced(text, place, cut, () => '')),
    slip([anywhere, fc.nat(255)], (text, place, code) => spliced(text, place, 1, () => String.fromCharCode(code))),
    slip([anywhere, fc.nat(12), fc.constantFrom(1, 2, 300, 3000)], (text, place, length, times) =>
      spliced(text, place, 0, at => text.slice(at, at + length).repeat(times))
    ),
    slip([anywhere, anywhere, sample], (text, place, line, other) => {
      const lines = other.split('\n');
      return replaced(text, /^/gm, place, () => `${lines[line % lines.length]}\n`);
    }),
    slip([anywhere, fc.constantFrom(...EXTREMES)], (text, place, by) => replaced(text, /\d[\d.]*/g, place, () => by)),
    slip([anywhere, anywhere], (text, place, other) =>
      replaced(text, /[a-z]\w*/gi, place, names => names[other % names.length])
    )
  );
  return fc
    .tuple(sample, fc.array(slips, { minLength: 1, maxLength: 3 }))
    .map(([text, all]) => all.reduce((sofar, apply) => apply(sofar), text));
}
