export * from './api';
export * from './builder';
export * from './cache';
export * from './cost';
export * from './device';
export * from './maths';
export * from './program';
export * from './uniform';
