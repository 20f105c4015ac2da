/** The entry point of a worker that drives the GPU. */
import { serve } from '../threads/host';
import { gpuOffer } from './worker-driver';

serve(gpuOffer(navigator.gpu));
