import type { Builder, Index, Int, Real, Slot, Variable } from '../../ir';
import { foldOver, isNumber, type Expr, type Graph } from '../../symbolic';
import type { KernelOptions } from '../contract/kernel-options';
import { settingSymbol, type Setting } from '../contract/settings';
import { Extended } from './extended';

/** A number that the caller works out in f64 and hands to the kernel: in the table, or in each run's state. */
export interface Binding {
  value: Expr;
  /** `lo` is what is left after rounding to f32. */
  part: 'hi' | 'lo';
  at: number | Slot;
}

/** Whatever is fixed for a run is no business of the kernel's: it is computed once, outside, in f64. */
export class HostValues {
  readonly bindings: Binding[] = [];
  /** What the kernel takes to be true of numbers that all runs share. */
  readonly premises: Expr[] = [];
  /** The data tables that the kernel reads. In f32 each entry is a pair: hi, lo. */
  readonly tables = new Set<string>();
  readonly varies: (node: Expr) => boolean;
  private readonly homes = new Map<number, number | Variable<Real>>();

  constructor(
    private readonly b: Builder,
    private readonly graph: Graph,
    private readonly options: Pick<KernelOptions, 'varying' | 'assumed' | 'wholeExponents'>
  ) {
    this.varies = foldOver<boolean>(
      (node, args) => args.includes(true) || (node.op === 'symbol' && options.varying.has(node.name))
    );
  }

  real(value: Expr | Setting): Real {
    const node = this.nodeOf(value);
    return node.op === 'number' ? this.b.real(node.value) : this.word(node, 'hi');
  }

  extended(value: Expr | Setting): Extended {
    const node = this.nodeOf(value);
    if (node.op === 'number') return Extended.constant(this.b, node.value);
    return new Extended(this.word(node, 'hi'), this.b.precision === 'f32' ? this.word(node, 'lo') : undefined);
  }

  int(value: Expr | Setting): Int {
    return this.extended(value).toInt();
  }

  /** An exponent as a constant, if it is compiled in. That of a power's slope is less by one. */
  exponent(node: Expr): Real | undefined {
    const whole = this.options.wholeExponents?.[node.id];
    if (whole !== undefined) return this.b.real(whole);
    return node.op === 'sub' && isNumber(node.args[1], 1) ? this.exponent(node.args[0])?.sub(1) : undefined;
  }

  /** Values that all runs share, laid side by side so that a loop can read them. */
  row(values: readonly Expr[]): (i: Index) => Real {
    const entries = values.map(value => {
      const at = this.b.reserveEntry();
      this.bindings.push({ value, part: 'hi', at });
      return at;
    });
    return i => this.b.table(i.add(entries[0]));
  }

  lookup(table: string, position: Int): Extended {
    const { b } = this;
    this.tables.add(table);
    const start = this.int(`offset ${table}`);
    if (b.precision === 'f64') return new Extended(b.table(start.add(position)));
    const at = position.mul(2).add(start);
    return new Extended(b.table(at), b.table(at.add(1)));
  }

  /** How many entries of a sorted table do not exceed `value`. */
  search(table: string, value: Extended): Int {
    const { b } = this;
    const low = b.variable(b.int(0));
    const high = b.variable(this.int(`length ${table}`));
    b.while(
      () => low.get().lt(high.get()),
      () => {
        const middle = high.get().sub(low.get()).toReal().mul(0.5).floor().toInt().add(low.get());
        const isPassed = value.minus(this.lookup(table, middle)).ge(0);
        low.setIf(isPassed, middle.add(1));
        high.setIf(isPassed.not(), middle);
      }
    );
    return low.get();
  }

  private nodeOf(value: Expr | Setting): Expr {
    if (typeof value !== 'string') return value;
    return this.graph.lift(this.options.assumed[value] ?? settingSymbol(this.graph, value));
  }

  private word(value: Expr, part: Binding['part']): Real {
    const { b } = this;
    const key = 2 * value.id + +(part === 'lo');
    let home = this.homes.get(key);
    if (home === undefined) {
      home = this.varies(value) ? b.fixedField() : b.reserveEntry();
      this.homes.set(key, home);
      this.bindings.push({
        value,
        part,
        at: typeof home === 'number' ? home : { slot: home.place.slot!, type: 'real' }
      });
    }
    return typeof home === 'number' ? b.table(home) : home.get();
  }
}
