import { PathExt } from '@jupyterlab/coreutils';
import { KernelMessage, type ServiceManager } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';

/**
 * Calls a function of odesweep's on a JSON value, and gives the text that it returns. A kernel is started in `folder` for
 * this alone. It imports nothing from there, so that looking at a file runs no code that came with it.
 */
export async function callInPython(
  manager: ServiceManager.IManager,
  folder: string,
  [module, name]: [module: string, name: string],
  argument: unknown
): Promise<string> {
  const path = PathExt.join(folder, `${UUID.uuid4()}.odes`);
  const kernel = { name: manager.kernelspecs.specs?.default };
  const session = await manager.sessions.startNew({ path, name: PathExt.basename(path), type: 'odesweep', kernel });
  try {
    const code = [
      'import sys',
      'sys.path[:] = [entry for entry in sys.path if entry not in ("", ".")]',
      `import json, ${module}`,
      `display({"text/plain": ${module}.${name}(json.loads(${JSON.stringify(JSON.stringify(argument))}))}, raw=True)`
    ].join('\n');
    const future = session.kernel!.requestExecute({ code, store_history: false });
    let text = '';
    future.onIOPub = message =>
      void (KernelMessage.isDisplayDataMsg(message) && (text = String(message.content.data['text/plain'])));
    const { content } = await future.done;
    if (content.status !== 'ok')
      throw new Error(content.status === 'error' ? content.evalue : 'The kernel was interrupted.');
    return text;
  } finally {
    await session.shutdown();
  }
}
