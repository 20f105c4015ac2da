/** The back ends, and what each can do. This file imports nothing, so that every layer may read it. */

interface BackendTraits {
  label: string;
  /** The one that it takes unasked comes first. */
  precisions: readonly ('f64' | 'f32')[];
}

export const BACKENDS = {
  webgpu: { label: 'WebGPU', precisions: ['f32'] },
  wasm: { label: 'WebAssembly', precisions: ['f64', 'f32'] },
  native: { label: 'Native code', precisions: ['f64', 'f32'] }
} satisfies Record<string, BackendTraits>;

export type Backend = keyof typeof BACKENDS;

export const BACKEND_NAMES = Object.keys(BACKENDS) as Backend[];

/** It is always there, has every precision, and takes over where another cannot go on. */
export const FALLBACK = 'wasm' satisfies Backend;

export const computesIn = (backend: Backend, precision: string): boolean =>
  BACKENDS[backend].precisions.some(own => own === precision);
