/** The script of a page that stands alone: a model with its explorer, or a result with its figures. */
import { Widget } from '@lumino/widgets';
import { decodeBase64Frame, type Source } from '../batch';
import { h, messageOf } from '../lab/dom';
import { EngineClient } from '../lab/engine-client';
import { Explorer } from '../lab/explorer/explorer';
import { typeset } from '../lab/output/equations';
import { rendererFactory } from '../lab/output/renderer';
import { redrawForTheme } from '../lab/plot';
import type { Services } from '../lab/services';
import { MIME_TYPE, type Output } from '../views';
import { typesetter } from './typesetter';

const blobOf = (script: string) => new Blob([script], { type: 'text/javascript' });

const services: Services = {
  engine: new EngineClient({
    engine: URL.createObjectURL(blobOf(WORKER_SOURCES.engine)),
    core: blobOf(WORKER_SOURCES.core)
  }),
  trans: { __: (text, ...args) => text.replace(/%(\d)/g, (_, place) => String(args[place - 1])) },
  typesetter
};

function followColourScheme(): void {
  const dark = matchMedia('(prefers-color-scheme: dark)');
  const follow = () => {
    document.body.dataset.jpThemeLight = String(!dark.matches);
    redrawForTheme();
  };
  dark.addEventListener('change', follow);
  follow();
}

async function showModel(main: HTMLElement, source: Source): Promise<void> {
  const explorer = new Explorer(services);
  const equations = h('div', { class: 'odesweep-equations', tabindex: '0' });
  main.append(
    explorer.node,
    h('section', {}, h('h2', {}, 'Equations'), equations),
    h('section', {}, h('h2', {}, 'The model as text'), h('pre', { tabindex: '0' }, source.text))
  );
  explorer.setVisible(true);
  explorer.follow({ title: 'Explore', source });
  typeset(services, equations, (await services.engine.ask('analyse', [source])).equations);
}

async function showOutput(main: HTMLElement, output: Output): Promise<void> {
  const view = rendererFactory(services).createRenderer({} as never);
  Widget.attach(view, main);
  await view.renderModel({ trusted: true, data: { [MIME_TYPE]: output as never }, metadata: {}, setData: () => {} });
}

const main = h('main', {}, h('h1', {}, document.title));
document.body.append(
  main,
  h('footer', {}, 'Made with odesweep. This page computes in your browser, and sends nothing.')
);
followColourScheme();
const { model, output } = decodeBase64Frame(document.getElementById('odesweep-data')!.textContent!) as {
  model?: Source;
  output?: string;
};
(model ? showModel(main, model) : showOutput(main, JSON.parse(output!))).catch(error =>
  main.append(h('p', { class: 'odesweep-warning', role: 'alert' }, messageOf(error)))
);
