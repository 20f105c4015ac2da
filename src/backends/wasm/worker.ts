/** The entry point of a worker that solves on one core. */
import { serve } from '../threads/host';
import { wasmPool } from './instance';

serve(wasmPool());
