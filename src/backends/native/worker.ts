/** The entry point of a worker that runs native code on one core. */
import { serve } from '../threads/host';
import { nativePool } from './instance';

serve(nativePool());
