type Child = Node | string | false | undefined;

/** Makes an element. Strings become text nodes and attribute values, so no text can turn into markup. */
export function h<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Record<string, string | undefined> = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(name, value);
  element.append(...children.filter(child => child !== false && child !== undefined));
  return element;
}

export function button(label: string, title: string, action: () => void): HTMLButtonElement {
  const element = h('button', { type: 'button', class: 'odesweep-button', title }, label);
  element.onclick = action;
  return element;
}

/** A drop-down list with its label. */
export class Dropdown {
  readonly node: HTMLElement;
  private readonly select: HTMLSelectElement;

  constructor(label: string, onChange: () => void) {
    this.select = h('select', { 'aria-label': label });
    this.select.onchange = onChange;
    this.node = h('label', { class: 'odesweep-choice' }, h('span', {}, label), this.select);
  }

  get value(): string {
    return this.select.value;
  }

  /** Keeps what is chosen if it is still offered. An option is a value, or a value and its text. */
  offer(options: readonly (string | [string, string])[], preferred?: string, keep = true): void {
    const pairs = options.map(option => (typeof option === 'string' ? [option, option] : option));
    const chosen = [keep && this.select.options.length ? this.value : undefined, preferred].find(wanted =>
      pairs.some(([value]) => value === wanted)
    );
    this.select.replaceChildren(...pairs.map(([value, text]) => h('option', { value }, text)));
    if (chosen !== undefined) this.select.value = chosen;
  }
}

export function table(
  label: string,
  headers: readonly string[],
  rows: readonly (readonly string[])[]
): HTMLTableElement {
  return h(
    'table',
    { class: 'odesweep-table', 'aria-label': label },
    h('thead', {}, h('tr', {}, ...headers.map(header => h('th', { scope: 'col' }, header)))),
    h('tbody', {}, ...rows.map(row => h('tr', {}, ...row.map(cell => h('td', {}, cell)))))
  );
}

export const formatNumber = (value: number, digits = 6): string => {
  const rounded = Number.isInteger(value) ? value : Number(value.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e15)
    ? rounded.toExponential()
    : String(rounded);
};

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
