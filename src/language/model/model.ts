import { DYNAMIC, Graph, Role, substituter, symbolsIn, type Expr, type SpecialFolder } from '../../symbolic';
import { Mistake, Report, type Listing, type Span } from '../diagnostics';
import { parseText } from '../syntax/parse';
import type { Data, Statement } from '../syntax/terms';
import { readBounds, type ModelBound } from './bounds';
import { declare, type GivenValues } from './declare';
import type { Definition } from './definition';
import { readEquations, type Equation } from './equations';
import { readEvents, type ModelEvent } from './events';
import { readInput, type ModelInput } from './inputs';
import { inDependencyOrder, readParameter, type Parameter } from './parameters';
import { Scope } from './scope';
import { Units } from './units';

export interface State {
  name: string;
  symbol: Expr;
  start: Parameter;
}

export interface Model extends Listing {
  graph: Graph;
  states: State[];
  equations: Equation[];
  /** Parameters, derived values and start values, in the order written. */
  parameters: Map<string, Parameter>;
  /** The same, each after those that its formula uses. */
  ordered: Parameter[];
  constants: Map<string, number>;
  observables: Map<string, Expr>;
  inputs: ModelInput[];
  events: ModelEvent[];
  bounds: ModelBound[];
  units: Units;
  statements: Statement[];
  scope: Scope;
  /** Its errors and warnings. A model with errors is incomplete, and good only for the editor. */
  report: Report;
}

export interface ModelSource extends Listing, GivenValues {
  /** The value of a `$name`. A file is asked for as its name behind a quote. */
  variable?: (name: string, span: Span) => Data | undefined;
  foldSpecial?: SpecialFolder;
}

/** Refuses a derivative that only a mass matrix determines, where it is needed as a value. */
export function requireValue(value: Expr, span: Span): Expr {
  const [rate] = symbolsIn([value], Role.rate);
  if (!rate) return value;
  throw new Mistake(
    `${rate.name} is tied to other derivatives by a mass matrix, and can stand only in those equations.`,
    span
  );
}

/** Reads the model lines of a text. It throws only for a text past the limits; other errors are in `report`. */
export function readModel(source: ModelSource): Model {
  const { text, firstLine } = source;
  const report = new Report(text, firstLine);
  const graph = new Graph(source.foldSpecial);
  const { statements, excused } = parseText(text, report);
  const scope = new Scope(graph, report, source.variable ?? (() => undefined), excused);
  const declarations = declare(scope, statements, source);

  for (const { name, span } of declarations.states) {
    if (scope.definitions.has(`${name}(0)`)) continue;
    const formula = { kind: 'number', value: 0, span: { ...span, keyword: '' } } as const;
    scope.define({ name: `${name}(0)`, kind: 'start', span, formula, bindings: new Map() });
    if (!excused.has(name))
      report.add('warning', span, `${name} has no start value, so it starts at 0. Add ${name}(0) = 0 to say so.`);
  }

  // In a start value, a state means its own start value.
  const starts = declarations.states.map(
    ({ name }) => [graph.symbol(name, Role.state), graph.symbol(`${name}(0)`, Role.parameter)] as const
  );
  const atStart = substituter(graph, new Map(starts));
  const parameters = new Map<string, Parameter>();
  const constants = new Map<string, number>();
  const observables = new Map<string, Expr>();
  const read = (definition: Definition) => {
    const { name, kind, span, range } = definition;
    if (kind === 'start') {
      const formula = requireValue(scope.lowering.lower(definition.formula!, definition.bindings), span);
      parameters.set(name, readParameter(scope, definition, atStart(formula)));
    } else if (kind === 'const') {
      constants.set(name, scope.resolve(definition).value);
    } else if (kind === 'value' && !(scope.resolve(definition).roles & DYNAMIC)) {
      parameters.set(name, readParameter(scope, definition, scope.formulas.get(definition)!));
    } else if (range) {
      throw new Mistake(
        `Only parameters and start values take a range, and ${name} is neither. Remove it.`,
        range.span
      );
    } else if (kind === 'value') {
      observables.set(name, requireValue(scope.resolve(definition), span));
    }
  };
  const given = new Map(
    Object.keys({ ...source.parameters, ...source.constants }).map((name, i, all) => [name, i - all.length])
  );
  const rank = ({ name, span }: Definition) => given.get(name) ?? span.from;
  const definitions = [...scope.definitions.values()].sort((a, b) => rank(a) - rank(b));
  for (const definition of definitions) scope.attempt(() => read(definition));

  const equations = readEquations(scope, declarations);
  if (!report.errors.length) checkStartsAgainstGuesses(scope, declarations.states, equations);
  const events = readEvents(scope, statements);
  for (const { trigger, assignments, span } of events) {
    const values = [...assignments.map(({ value }) => value), ...('condition' in trigger ? [trigger.condition] : [])];
    scope.attempt(() => values.forEach(value => requireValue(value, span)));
  }
  checkUnusedFunctions(scope, definitions);

  return {
    text,
    firstLine,
    graph,
    equations,
    parameters,
    constants,
    observables,
    events,
    bounds: readBounds(scope, statements, events),
    statements,
    scope,
    report,
    states: declarations.states.map(({ name }, i) => ({
      name,
      symbol: starts[i][0],
      start: parameters.get(`${name}(0)`)!
    })),
    ordered: scope.attempt(() => inDependencyOrder(parameters)) ?? [],
    inputs: declarations.inputs.flatMap(input => scope.attempt(() => readInput(...input)) ?? []),
    units: new Units(scope, statements)
  };
}

/** An algebraic unknown's start value is only a guess, so a state that started from it would start wrong. */
function checkStartsAgainstGuesses(scope: Scope, states: readonly { name: string }[], equations: Equation[]): void {
  const differential = new Set(equations.flatMap(({ mass }) => [...mass.keys()]));
  const unknowns = new Set(states.flatMap(({ name }, i) => (differential.has(i) ? [] : name)));
  for (const i of unknowns.size ? differential : []) {
    const { name, formula, bindings, span } = scope.definitions.get(`${states[i].name}(0)`)!;
    const used = symbolsIn([scope.lowering.lower(formula!, bindings)], Role.state).find(each =>
      unknowns.has(each.name)
    );
    const cure = `Write out its value at the start, or use ${used?.name}(0) for the guess.`;
    if (used)
      scope.report.add('error', span, `${name} uses ${used.name}, which is only solved for afterwards. ${cure}`);
  }
}

/** A function's body is read when it is called, so one that is never called is tried on stand-ins. */
function checkUnusedFunctions(scope: Scope, definitions: Definition[]): void {
  for (const definition of definitions) {
    if (definition.kind !== 'function' || scope.lowering.called.has(definition)) continue;
    const standIns = definition.parameters!.map(() => scope.graph.symbol('?', Role.parameter));
    scope.attempt(() => scope.lowering.apply(definition, standIns, definition.span));
  }
}
