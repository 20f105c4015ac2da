/** The entry point of a worker that solves on one core. */
import { serve } from '../threads/host';
import { machinePool } from './machine-pool';

serve(machinePool());
