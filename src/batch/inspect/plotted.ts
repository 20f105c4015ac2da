import { readExperiment } from '../../language';
import { CATALOG, loadModel, lookupIn } from '../plan/read-request';
import type { Request, SolveOptions } from '../request';

/**
 * What to draw of one run, as keywords: the `@plot` lines that are about trajectories. Otherwise it is up to
 * `most` names: those measured, and then those that `@save` lists, or the states, or the observables. With
 * `isBroad` the observables follow the states. A line with a
 * mistake is passed over.
 */
export function plotsOfRun(request: Request, most: number, isBroad = false): Pick<SolveOptions, 'plot' | 'save'> {
  const model = loadModel(request);
  const { plot, save, data, measure, sweep, sample } = request.options ?? {};
  const experiment = readExperiment(model, { plot, save, data, measure, sweep, sample }, CATALOG, lookupIn(request));
  const lines = experiment.plots.filter(({ of }) => of === 'trajectories').map(({ text }) => text);
  if (lines.length) return { plot: lines, save: false };
  const states = [...model.states.map(({ name }) => name), ...(isBroad ? model.observables.keys() : [])];
  const own = [experiment.save?.names?.keys() ?? [], states, model.observables.keys()];
  const measured = experiment.measurements.flatMap(({ values }) => [...values.keys()]);
  const names = new Set([...measured, ...(own.map(each => [...each]).find(each => each.length) ?? [])]);
  // Saved and not plotted, since a measure may have one of these names.
  return { plot: [], save: [...names].slice(0, most) };
}
