export type { ExcerptData, Rows } from './excerpt';
export * from './figure';
export * from './output';
export { panelsOf, present } from './present';
export { DEFAULT_VIEWPOINT, type Viewpoint } from './projection';
export { wantedFor } from './sketch';
export * from './text';
export { phasePlane } from './phase-plane';
export { Recording, StagingBuffer, type Samples } from './streaming';
