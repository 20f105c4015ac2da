/** The engine's public API. */
export { ModelError } from '../language';
export { registerMeasure, STATUSES, type MeasureDefinition, type Status, type UserTableau } from '../solver';
export type { DeviceOptions } from './devices';
export { Engine, type Result } from './engine';
export type { Job, JobOptions } from './job';
export { isFailure } from './outcome';
export type * from './request';
export * from './result';
export type { AdvanceOptions, Snapshot, Stepper, StepperState } from './stepper';
export type { Benchmark } from './benchmark';
export { decodeFrame, encodeFrame, FrameReader } from './frames';
export { Service, type Answer, type Call, type Operation } from './service';
export type { Table } from '../language';
export { analyse, words, type Analysis, type NameInfo } from './analyse';
export type { StepperCall } from './service';
