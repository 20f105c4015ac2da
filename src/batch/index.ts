/** The engine's public API. */
export { ModelError } from '../language';
export { registerMeasure, STATUSES, type MeasureDefinition, type Status, type UserTableau } from '../solver';
export type { DeviceOptions } from './devices/devices';
export { Engine, type Result } from './engine';
export type { Job, JobOptions } from './execute/job';
export { failureWarning, isAlarming, isFailure, tighteningNote, tighteningOf } from './results/outcome';
export type * from './request';
export * from './result';
export type { AdvanceOptions, Snapshot, Stepper, StepperState } from './execute/stepper';
export type { Benchmark } from './benchmark';
export {
  decodeBase64Frame,
  decodeFrame,
  encodeFrame,
  FrameReader,
  MalformedFrame,
  piecesOfFrame
} from './transport/frames';
export { Service, type Answer, type Call, type Operation } from './transport/service';
export type { Table } from '../language';
export { analyse, startsOf, words, type Analysis, type NameInfo } from './inspect/analyse';
export type { StepperCall } from './transport/service';
export { plotsOfRun } from './inspect/plotted';
export type { Curve } from './trace/trace';
export type { Followed, Grid, Tracer, TracerOptions } from './trace/tracer';
