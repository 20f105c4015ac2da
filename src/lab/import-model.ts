import { PathExt } from '@jupyterlab/coreutils';
import { KernelMessage, type ServiceManager } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';

export const IMPORTED_EXTENSIONS = ['.ode', '.cellml', '.sbml', '.xml'];

/** A model file as `.odes` text. The importers are Python's, so a kernel is started beside the file, for this alone. */
export async function convertModel(manager: ServiceManager.IManager, path: string): Promise<string> {
  const name = `${UUID.uuid4()}.odes`;
  const session = await manager.sessions.startNew({
    path: PathExt.join(PathExt.dirname(path), name),
    name,
    type: 'odesweep',
    kernel: { name: manager.kernelspecs.specs?.default }
  });
  try {
    const file = JSON.stringify(PathExt.basename(path));
    const future = session.kernel!.requestExecute({
      code: `import odesweep\ndisplay({"text/plain": odesweep.convert(${file})}, raw=True)`
    });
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
