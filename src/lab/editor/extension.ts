import { linter } from '@codemirror/lint';
import { Compartment, EditorState, Prec, type Extension, type Text } from '@codemirror/state';
import { hoverTooltip, tooltips } from '@codemirror/view';
import { h } from '../dom';
import type { Assistant } from './assistant';
import { modelOffset } from './cell-text';
import { odeLanguage } from './highlighting';

export const ODES_MIME_TYPE = 'text/x-odes';

/** Highlighting, squiggles and hover for a model. */
export function odeEditing(assistant: Assistant): Extension {
  const squiggles = linter(
    async ({ state }) => {
      const cellText = state.doc.toString();
      const offset = modelOffset(cellText) ?? 0;
      return (await assistant.analyse(cellText)).diagnostics.map(({ severity, message, span }) => {
        const to = Math.min(offset + span.to, cellText.length);
        // What is missing at the end of a line is shown on the last character.
        return { severity, message, to, from: Math.max(0, Math.min(offset + span.from, to - 1)) };
      });
    },
    { delay: 350 }
  );
  const hover = hoverTooltip(async ({ state }, position) => {
    const help = await assistant.helpAt(state.doc.toString(), position);
    return help
      ? {
          pos: help.from,
          end: help.to,
          above: true,
          create: () => ({ dom: h('div', { class: 'odesweep-hover' }, help.text) })
        }
      : null;
  });
  // A cell would clip a tooltip of its own.
  return [Prec.highest(odeLanguage), squiggles, hover, tooltips({ parent: document.body })];
}

/** `editing` for as long as a cell begins with `%%ode`, and nothing otherwise. */
export function whileOdeCell(editing: Extension, initialSource: string): Extension {
  const compartment = new Compartment();
  const isOde = (text: string | Text) =>
    modelOffset(typeof text === 'string' ? text : text.sliceString(0, 200)) !== undefined;
  const follow = EditorState.transactionExtender.of(({ docChanged, newDoc, startState }) => {
    const isOn = compartment.get(startState) === editing;
    return docChanged && isOde(newDoc) !== isOn ? { effects: compartment.reconfigure(isOn ? [] : editing) } : null;
  });
  return [compartment.of(isOde(initialSource) ? editing : []), follow];
}
