/** Performs every case on the candidates named in its arguments, and writes a frame for each. For Deno and Node. */
import process from 'node:process';
import { encodeFrame } from '../../../batch/transport/frames';
import { CANDIDATES } from './candidates';
import { perform, type Case, type Trace } from './case';
import { CASES } from './cases';

export interface Performance {
  candidate: string;
  name: string;
  trace?: Trace;
  error?: string;
}

for (const [name, make] of CASES) {
  const made = new Map<string, Case>();
  for (const candidate of CANDIDATES.filter(own => process.argv.includes(own.name))) {
    const key = `${candidate.precision} ${candidate.isIeee}`;
    if (!made.has(key)) made.set(key, make(candidate));
    const performance: Performance = { candidate: candidate.name, name };
    try {
      performance.trace = await perform(await candidate.open(made.get(key)!.program), made.get(key)!);
    } catch (error) {
      performance.error = String(error);
    }
    await new Promise(resolve => process.stdout.write(encodeFrame(performance), resolve));
  }
}
process.exit(0);
