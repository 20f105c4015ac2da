import { PathExt } from '@jupyterlab/coreutils';
import type { ServiceManager } from '@jupyterlab/services';
import { callInPython } from './spare-kernel';

export const IMPORTED_EXTENSIONS = ['.ode', '.cellml', '.sbml', '.xml'];

/** A model file as `.odes` text. The importers are Python's. */
export const convertModel = (manager: ServiceManager.IManager, path: string): Promise<string> =>
  callInPython(manager, PathExt.dirname(path), ['odesweep', 'convert'], PathExt.basename(path));
