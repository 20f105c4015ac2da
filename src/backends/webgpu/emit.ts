/**
 * The IR as WGSL. Each run has a thread, so branches and loops are the shader's own, and the device does the masking.
 *
 * Slot s of a run is state[s*stride + run], and its arrays follow its fields. Fields are read into variables on entry
 * and stored on exit. Each turn of any loop burns as much `fuel` as it has statements. A loop in lockstep takes only the
 * turns that the fuel pays for. Otherwise a thread stops for lack of it only between turns of its routine, where all its
 * state is in fields. `zero` is a 0 that the compiler cannot know, and so cannot fold.
 */
import {
  passCost,
  placesIn,
  walk,
  type Block,
  type Node,
  type Place,
  type Program,
  type Routine,
  type Statement,
  type Type
} from '../../ir';

export const WORKGROUP_SIZE = 64;

/**
 * The words of the `control` uniform, and the first ones of the `report` buffer. Lists of runs follow those: threads
 * take their runs from the one at `takeFrom`, unless that is -1, and put unfinished ones in the one at `putAt`.
 * `leastBurnt` is the least fuel that an unfinished run burnt, with its bits inverted so that it can start from 0.
 */
export const CONTROL = ['count', 'stride', 'fuel', 'zero', 'takeFrom', 'putAt'] as const;
export const REPORT = ['unfinished', 'leastBurnt', 'cutShort'] as const;

/**
 * Where a driver limits loop turns, a thread stops after this many, whatever its fuel. Threads of a group wait for each
 * other's inner loops, so it is well under the limit.
 */
const TURNS_PER_DISPATCH = 4096;

/** Beyond these counts, fields and table entries are read where they are used and not held in registers. */
const MAX_HELD_FIELDS = 256;
const MAX_HELD_ENTRIES = 64;

const TYPES: Record<Type, string> = { real: 'f32', int: 'i32', index: 'i32', bool: 'bool' };
const INFIX: Partial<Record<Node['op'], string>> = {
  add: '+',
  sub: '-',
  mul: '*',
  lt: '<',
  le: '<=',
  eq: '==',
  and: '&',
  or: '|'
};

const PRELUDE = `
struct Control { ${CONTROL.map(name => `${name}: i32`).join(', ')} }
struct Report { ${REPORT.map(name => `${name}: atomic<u32>`).join(', ')}, runs: array<i32> }
@group(0) @binding(0) var<uniform> control: Control;
@group(0) @binding(1) var<storage, read> table: array<f32>;
@group(0) @binding(2) var<storage, read_write> state: array<i32>;
@group(0) @binding(3) var<storage, read_write> output: array<f32>;
@group(0) @binding(4) var<storage, read_write> report: Report;
`;

/** Shaders may assume that NaN never occurs, so only the bits can tell, through a mask that the compiler cannot see. */
const magnitudeBits = (x: string) => `(bitcast<i32>(${x}) & (0x7fffffff ^ zero))`;
const isNaN = (x: string) => `(${magnitudeBits(x)} > 0x7f800000)`;

function literal({ type, constant }: Node): string {
  const value = constant!;
  if (type === 'bool') return String(value !== 0);
  // The digits of the least int are too large for one by themselves.
  if (type !== 'real') return value === -(2 ** 31) ? `i32(${value})` : `(${value}i)`;
  if (Number.isFinite(value) && (value === 0 || Math.abs(value) >= 2 ** -126)) {
    return `(${value.toExponential()}f)`;
  }
  // A constant that is not finite is a compile error, so it is made at run time.
  return `bitcast<f32>(${new Int32Array(Float32Array.of(value).buffer)[0]}i ^ zero)`;
}

const name = (node: Node) => (node.constant === undefined ? `v${node.id}` : literal(node));

function operation(node: Node): string {
  const [a, b, c] = node.args.map(name);
  switch (node.op) {
    case 'neg':
      return `-${a}`;
    case 'not':
      return `!${a}`;
    case 'abs':
    case 'sqrt':
    case 'floor':
    case 'round':
      return `${node.op}(${a})`;
    case 'min':
    case 'max': {
      if (node.type !== 'real') return `${node.op}(${a}, ${b})`;
      const unsure = node.args.filter(arg => !Number.isFinite(arg.constant)).map(arg => isNaN(name(arg)));
      return `select(${node.op}(${a}, ${b}), ${a}, ${unsure.join(' | ')})`;
    }
    case 'lesser':
      return `min(${a}, ${b})`;
    case 'greater':
      return `max(${a}, ${b})`;
    case 'div':
      // Mesa makes a quotient by a literal 0 into 0.
      return `${a} / ${node.args[1].constant === 0 ? 'bitcast<f32>(zero)' : b}`;
    case 'ne':
      // Drivers make != false for NaN.
      return `!(${a} == ${b})`;
    case 'fma':
      return `${a} * ${b} + ${c}`;
    case 'select':
      return `select(${c}, ${b}, ${a})`;
    case 'isNaN':
      return isNaN(a);
    case 'isWithin':
      return `${magnitudeBits(a)} <= bitcast<i32>(${b})`;
    case 'offsetPow2':
      return `bitcast<f32>(bitcast<u32>(${a}) << 23u)`;
    case 'asFraction':
      return `bitcast<f32>((bitcast<u32>(${a}) >> 9u) | 0x3f800000u)`;
    case 'exponent':
      return `f32((bitcast<i32>(${a}) >> 23u) - 127)`;
    case 'mantissa':
      return `bitcast<f32>((bitcast<i32>(${a}) & 0x7fffff) | 0x3f800000)`;
    case 'highHalf':
      return `bitcast<f32>(bitcast<i32>(${a}) & -4096)`;
    case 'keep':
      return `bitcast<f32>(bitcast<i32>(${a}) ^ zero)`;
    case 'toReal':
      return `f32(${a})`;
    case 'toInt':
      return `i32(${a})`;
    case 'table':
      return `${TYPES[node.type]}(table[${node.args[0].type === 'index' ? a : `min(u32(${a}), arrayLength(&table) - 1u)`}])`;
    case 'run':
      return 'run';
    default:
      return `${a} ${INFIX[node.op]} ${b}`;
  }
}

/** The words of work space that a run's arrays take after its state. */
export function workSlots(program: Program): number {
  const total = ({ body }: Routine) =>
    [...placesIn(body).used].reduce((sum, { slot, length = 0 }) => sum + (slot === undefined ? length : 0), 0);
  return Math.max(...program.routines.map(total));
}

const isUnrollable = (statement: Statement) =>
  statement.kind === 'repeat' &&
  (statement.count.constant ?? 0) >= 32 &&
  statement.body.every(inner => !('body' in inner));

/** A guess at the turns that a block spends in loops that can be unrolled. */
function unrollableTurns(block: Block): number {
  return block.reduce((sum, statement) => {
    if (!('body' in statement)) return sum;
    const turns = statement.kind === 'repeat' ? (statement.count.constant ?? 4) : statement.kind === 'while' ? 6 : 1;
    return sum + turns * (isUnrollable(statement) ? 1 : unrollableTurns(statement.body));
  }, 0);
}

/**
 * Translates a routine into a compute shader that gives each run a thread. For a driver that allows only so many
 * loop turns, long loops are unrolled until one turn of the routine is likely to stay under `maxTurns`.
 */
export function emitWgsl(program: Program, routine: Routine, maxTurns = Infinity): string {
  const unrolling = Math.min(16, Math.ceil(unrollableTurns(routine.body) / maxTurns) || 1);
  const lines: string[] = [];
  const { used, written } = placesIn(routine.body);
  if (routine.status) used.add(routine.status);
  const word = (slot: number | string) => `state[(${slot}) * stride + run]`;
  const stored = new Map<Place, number>();
  const held: Place[] = [];
  let nextWorkSlot = program.slots;
  for (const place of used) {
    const { id, type, slot, length } = place;
    if (length !== undefined) {
      stored.set(place, slot ?? (nextWorkSlot += length) - length);
    } else if (slot === undefined) {
      lines.push(`var p${id}: ${TYPES[type]};`);
    } else if (held.length < MAX_HELD_FIELDS) {
      held.push(place);
      lines.push(`var p${id} = bitcast<${TYPES[type]}>(${word(slot)});`);
    } else {
      stored.set(place, slot);
    }
  }
  const location = (place: Place, index?: Node) => word(`${stored.get(place)}${index ? ` + ${name(index)}` : ''}`);
  const read = (place: Place, index?: Node) =>
    stored.has(place) ? `bitcast<${TYPES[place.type]}>(${location(place, index)})` : `p${place.id}`;

  const entries = new Set<number>();
  const entryOf = (node: Node) =>
    node.op === 'table' && node.type === 'real' && node.args[0].type === 'index' ? node.args[0].constant : undefined;
  walk(routine.body, statement => {
    const entry = statement.kind === 'define' ? entryOf(statement.node) : undefined;
    if (entry !== undefined && entries.size < MAX_HELD_ENTRIES) entries.add(entry);
  });
  for (const entry of entries) lines.push(`let e${entry} = table[${entry}];`);

  const isLimited = maxTurns < Infinity;
  const burn = (fuel: number | string, turns: number | string = 1) =>
    `fuel -= ${fuel};${isLimited ? ` turns += ${turns};` : ''}`;
  const isSpent = `(fuel <= 0)${isLimited ? ` | (turns >= ${TURNS_PER_DISPATCH})` : ''}`;
  const turnCosts = new Map<Node, number>();
  walk(routine.body, s => void (s.kind === 'repeat' && turnCosts.set(s.count, 1 + passCost(s.body))));
  const valueOf = (node: Node): string => {
    if (node.place) return read(node.place, node.args[0]);
    if (node.op === 'mayGoOn') return isLimited ? `turns < ${TURNS_PER_DISPATCH + Math.floor(maxTurns / 2)}` : 'true';
    if (node.op === 'lockstep') return `min(${name(node.args[0])}, max(fuel / ${turnCosts.get(node) ?? 1}, 1))`;
    const entry = entryOf(node) ?? -1;
    return entries.has(entry) ? `e${entry}` : operation(node);
  };

  const block = (statements: Block) => statements.forEach(statement);
  const statement = (s: Statement): void => {
    switch (s.kind) {
      case 'define':
        lines.push(`let v${s.node.id} = ${valueOf(s.node)};`);
        return;
      case 'assign':
        if (stored.has(s.place)) lines.push(`${location(s.place, s.index)} = bitcast<i32>(${name(s.value)});`);
        else lines.push(`p${s.place.id} = ${name(s.value)};`);
        return;
      case 'output':
        lines.push(`output[${name(s.address)}] = ${name(s.value)};`);
        return;
      case 'if':
        lines.push(`if ${name(s.test)} {`);
        break;
      case 'while':
        lines.push('loop {');
        block(s.head);
        lines.push(`if !${name(s.test)} { break; }`, burn(1 + passCost(s.head) + passCost(s.body)));
        break;
      case 'turns': {
        const flags = `(${s.until.map(place => read(place)).join(' | ')})`;
        lines.push(`if ${flags} == 0 {`, 'loop {');
        block(s.body);
        lines.push(burn(1 + passCost(s.body)), `if (${flags} != 0) | ${isSpent} { break; }`, '}', '}');
        return;
      }
      case 'repeat': {
        const [counter, count] = [name(s.counter), name(s.count)];
        const copies = isUnrollable(s) ? unrolling : 1;
        const first = copies > 1 ? s.count.constant! - (s.count.constant! % copies) : 0;
        lines.push(burn(`${count} * ${1 + passCost(s.body)}`, `${count} / ${copies} + ${copies}`));
        if (first) {
          lines.push(`for (var block = 0i; block < ${first}; block += ${copies}) {`);
          for (let copy = 0; copy < copies; copy++) {
            lines.push(`{ let ${counter} = block + ${copy};`);
            block(s.body);
            lines.push('}');
          }
          lines.push('}');
          if (first === s.count.constant) return;
        }
        lines.push(`for (var ${counter} = ${first}i; ${counter} < ${count}; ${counter}++) {`);
      }
    }
    block(s.body);
    lines.push('}');
  };

  if (routine.status) {
    lines.push(`if ${read(routine.status)} != 0 { return; }`, 'loop {');
    block(routine.body);
    lines.push(burn(1 + passCost(routine.body)), `if (${read(routine.status)} != 0) | ${isSpent} { break; }`, '}');
    lines.push(
      `if ${read(routine.status)} == 0 {`,
      'report.runs[control.putAt + i32(atomicAdd(&report.unfinished, 1u))] = run;',
      'atomicMax(&report.leastBurnt, ~u32(control.fuel - fuel));',
      '}'
    );
  } else {
    block(routine.body);
  }
  for (const place of held) if (written.has(place)) lines.push(`${word(place.slot!)} = bitcast<i32>(p${place.id});`);

  // Mesa's software driver silently ends every loop once a thread has taken 65,535 turns. The last loop shows it.
  return `${PRELUDE}
@compute @workgroup_size(${WORKGROUP_SIZE})
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
if i32(id.x) >= control.count { return; }
var run = i32(id.x);
if control.takeFrom >= 0 { run = report.runs[control.takeFrom + run]; }
let stride = control.stride;
let zero = control.zero;
var fuel = control.fuel;
var turns = 0i;
${lines.join('\n')}
var canary = 1i;
while canary < 9 + zero { canary = canary * 3 + zero; }
if canary != 9 { atomicStore(&report.cutShort, 1u); }
}
`;
}
