import type { Expr } from '../../symbolic';
import type { ControllerName } from '../contract/kernel-options';
import type { ProblemKind } from '../problem/problem';
import type { Method } from './method';

/** What is asked of a method. */
export interface Demands {
  kind: ProblemKind;
  rates?: readonly Expr[];
  controller?: ControllerName;
  linear?: 'auto' | 'lu' | 'krylov';
}

const CANNOT_SOLVE: Record<ProblemKind, string> = {
  ode: 'cannot solve ordinary differential equations. Use auto.',
  dae: 'is explicit, and cannot solve a mass matrix or algebraic equations. Use auto, rodas5p or radau5.'
};

/** Why a method cannot do what is asked, and the option at fault. All unsound pairings are refused here. */
export function refusal(
  { name, solves, adapts, isImplicit, unfitOperator }: Method,
  { kind, rates, controller = 'fixed', linear = 'auto' }: Demands
): { message: string; option: 'method' | 'controller' | 'linear' } | undefined {
  if (adapts === 'no' && controller !== 'fixed') {
    const message = `${name} has no error estimate, so it takes fixed steps. Remove the controller, or use tsit5.`;
    return { message, option: 'controller' };
  }
  if (adapts === 'series' && controller !== 'fixed') {
    const message = `${name} sizes each step from its series. Remove the controller, or make it fixed.`;
    return { message, option: 'controller' };
  }
  const operator = rates && unfitOperator?.(rates);
  if (operator) {
    const message = `${name} needs derivatives of every order, and has none for ${operator}() of a value that changes. Use auto.`;
    return { message, option: 'method' };
  }
  if (!solves.includes(kind)) return { message: `${name} ${CANNOT_SOLVE[kind]}`, option: 'method' };
  if (!isImplicit && linear !== 'auto') {
    const message = `${name} is explicit, and solves no linear systems. Remove linear, or use a stiff method.`;
    return { message, option: 'linear' };
  }
  return undefined;
}
