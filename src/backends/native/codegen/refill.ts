import { FORMATS } from '../../../ir';
import type { Entry } from '../../simd/lanes';
import { HEADER, type Allocator } from '../../simd/memory-map';
import { ENTRY_ARGUMENTS, i32, i64, MEMORY, type FunctionText, type Value } from './llvm';

type Call = (entry: Entry, first: Value, second: Value) => Value;

/**
 * Runs a resumable routine, and gives each lane that finishes the next run, as `Lanes` would at the cost of three calls
 * from JavaScript. It leaves to that the end of the runs, and lanes that all finish at once. Returns the turns left.
 */
export function runRefilling(out: FunctionText, { map, rowBytes }: Allocator, status: number, call: Call): Value {
  const { bytes } = FORMATS[map.precision];
  const int = map.precision === 'f32' ? 'i32' : 'double';
  const [, most, end] = ENTRY_ARGUMENTS;
  const header = (word: keyof typeof HEADER) => out.at(MEMORY, i64(HEADER[word]));
  const test = (relation: string, a: Value, b: Value) => out.binary(`icmp ${relation}`, a, b, 'i1');
  const leaveUnless = (goesOn: Value, label = out.newLabel()) => {
    out.branch(goesOn, label, exit);
    out.start(label);
  };
  const [turns, lanes, refilled, exit] = [0, 1, 2, 3].map(() => out.newLabel());

  const start = out.label;
  out.jump(turns);
  out.start(turns);
  const before = out.phi('i32');
  before.add(most, start);
  const left = call('run', before, i32(0));
  const row = out.load(`<${map.lanes} x i${8 * bytes}>`, out.at(MEMORY, i64(map.fields + status * rowBytes)), bytes);
  const flags = out.binary('icmp ne', row, { ...row, name: 'zeroinitializer' }, `<${map.lanes} x i1>`);
  const finished = out.cast('zext', out.cast('bitcast', flags, `i${map.lanes}`), 'i64');
  leaveUnless(out.binary('and', test('ne', finished, i64(0)), test('ne', finished, i64(2 ** map.lanes - 1))));

  const first = out.label;
  out.jump(lanes);
  out.start(lanes);
  const waiting = out.phi('i64');
  waiting.add(finished, first);
  const next = out.load('i32', header('nextRun'), 4);
  leaveUnless(test('slt', next, end));
  const lane = out.intrinsic('i64', 'cttz.i64', waiting, { type: 'i1', name: 'true' });
  const position = out.at(out.at(MEMORY, i64(map.runs)), lane, bytes);
  const offset = out.binary('mul', out.cast('trunc', lane, 'i32'), i32(bytes));
  const addressOf = (run: Value) =>
    out.binary('add', out.load('i32', header('columnsAddress'), 4), out.binary('mul', run, i32(bytes)));
  call('storeOne', offset, addressOf(out.cast('fptosi', out.load(int, position, bytes), 'i32')));
  call('loadOne', offset, addressOf(next));
  out.store(out.cast('sitofp', next, int), position, bytes);
  out.store(out.binary('add', next, i32(1)), header('nextRun'), 4);
  const others = out.binary('and', waiting, out.binary('sub', waiting, i64(1)));
  waiting.add(others, out.label);
  out.branch(test('ne', others, i64(0)), lanes, refilled);

  out.start(refilled);
  before.add(left, refilled);
  out.branch(test('sgt', left, i32(0)), turns, exit);
  out.start(exit);
  return left;
}
