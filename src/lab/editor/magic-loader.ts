import type { ISessionContext } from '@jupyterlab/apputils';
import type { Kernel } from '@jupyterlab/services';
import { modelOffset } from './cell-text';

/** Where odesweep cannot be imported, a stand-in for the magic says why. The next cell tries again. */
const LOADER = `
import importlib, sys
from IPython import get_ipython
from IPython.core.error import UsageError

shell = get_ipython()
magic = shell.find_cell_magic("ode")
if magic is None or hasattr(magic, "stands_in"):
    try:
        importlib.invalidate_caches()
        importlib.import_module("odesweep._magic").load_ipython_extension(shell)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("odesweep"):
            # A mere folder of that name may have been taken for the package.
            sys.modules.pop("odesweep", None)
            message = (
                f"odesweep is not installed in this kernel ({sys.executable}). Choose a kernel that has it, with "
                "Kernel > Change Kernel. Or run %pip install with odesweep's folder or wheel, and then this cell again."
            )
        else:
            message = f"This kernel ({sys.executable}) cannot import odesweep. {type(error).__name__}: {error}"

        def ode(line, cell):
            raise UsageError(message)

        ode.stands_in = True
        shell.register_magic_function(ode, "cell")
`;

const prepared = new WeakSet<Kernel.IKernelConnection>();

/** A kernel runs requests in order, so nothing has to be awaited, or remembered across a restart. */
function loadBeforeOdeCells(kernel: Kernel.IKernelConnection): void {
  const requestExecute = kernel.requestExecute.bind(kernel);
  // In a namespace of its own, so that the user's gains no name.
  const code = `__import__("builtins").exec(${JSON.stringify(LOADER)}, {})`;
  kernel.requestExecute = (content, ...rest) => {
    if (modelOffset(content.code) !== undefined)
      // If the kernel restarts first, the cell's own request reports it.
      requestExecute({ code, silent: true, store_history: false, stop_on_error: false }).done.catch(() => undefined);
    return requestExecute(content, ...rest);
  };
}

/** Makes `%%ode` work in a session's kernels without `import odesweep`. */
export function provideMagic(session: ISessionContext): void {
  const prepare = () => {
    const kernel = session.session?.kernel;
    if (!kernel || prepared.has(kernel)) return;
    prepared.add(kernel);
    loadBeforeOdeCells(kernel);
  };
  session.kernelChanged.connect(prepare);
  prepare();
}
