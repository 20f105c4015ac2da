import { bs3, cashKarp, euler, fehlberg, heun, ralston, rk4 } from './classic';
import { dop853 } from './dop853';
import { dopri5 } from './dopri5';
import { explicitMethod } from './explicit';
import type { Method } from './method';
import { tsit5 } from './tsit5';
import { vern7 } from './vern7';

export const EXPLICIT_TABLEAUS = [euler, heun, ralston, rk4, bs3, fehlberg, cashKarp, dopri5, tsit5, vern7, dop853];

export const METHODS: ReadonlyMap<string, Method> = new Map(
  EXPLICIT_TABLEAUS.map(explicitMethod).map(method => [method.name, method])
);
