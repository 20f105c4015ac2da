import { bs3, cashKarp, euler, fehlberg, heun, ralston, rk4 } from './explicit/classic';
import { CollocationScheme } from './implicit/collocation';
import { DiagonalScheme } from './implicit/diagonal';
import { dop853 } from './explicit/dop853';
import { dopri5 } from './explicit/dopri5';
import { explicitMethod } from './explicit/explicit';
import { DIAGONAL_TABLEAUS, FULL_TABLEAUS, implicitMethod } from './implicit/implicit-tableaus';
import type { Method } from './method';
import { rosenbrockMethod } from './implicit/rosenbrock';
import { rodas3p, rodas4, rodas5p, ros3p, rosenbrock23 } from './implicit/rosenbrock-tableaus';
import { taylorMethod } from './taylor/taylor';
import { tsit5 } from './explicit/tsit5';
import { vern7 } from './explicit/vern7';

export const EXPLICIT_TABLEAUS = [euler, heun, ralston, rk4, bs3, fehlberg, cashKarp, dopri5, tsit5, vern7, dop853];

export const METHODS: ReadonlyMap<string, Method> = new Map(
  [
    ...EXPLICIT_TABLEAUS.map(explicitMethod),
    taylorMethod(1e-6, 1),
    ...[rosenbrock23, ros3p, rodas3p, rodas4, rodas5p].map(rosenbrockMethod),
    ...DIAGONAL_TABLEAUS.map(tableau => implicitMethod(tableau, run => new DiagonalScheme(run, tableau))),
    ...FULL_TABLEAUS.map(tableau => implicitMethod(tableau, run => new CollocationScheme(run, tableau)))
  ].map(method => [method.name, method])
);
