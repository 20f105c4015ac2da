import { asLeibniz, type Item, type Loop, type Statement, type Term, type TermOf } from '../syntax/terms';

const GREEK = new Set(
  'alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega'.split(
    ' '
  )
);
const FUNCTIONS = new Set('exp log ln sin cos tan sinh cosh tanh min max'.split(' '));
const OPERATORS: Record<string, string> = {
  '<=': '\\le',
  '>=': '\\ge',
  '==': '=',
  '!=': '\\ne',
  and: '\\text{ and }',
  or: '\\text{ or }'
};

/** Names hold only letters, digits and underscores, and nothing else of the user's is set, so no command can get in. */
function word(text: string, font: string): string {
  if (GREEK.has(text) || text === 'inf') return `{\\${text.replace('inf', 'infty')}}`;
  return [...text].length === 1 ? text : `\\${font}{${text.replaceAll('_', '\\_')}}`;
}

function nameOf(name: string): string {
  const [, head, tail] = /^([^_\d]+?)(?:_([^_]+)|(\d+))$/.exec(name)?.filter(part => part !== undefined) ?? [];
  return head ? `{${word(head, 'mathit')}_{${word(tail, 'mathrm')}}}` : word(name, 'mathit');
}

const bare = (term: Term): string => latex(term.kind === 'group' ? term.operand : term);
const list = (terms: Term[]) => terms.map(latex).join(', ');
const range = ({ name, first, last }: Loop) => `${nameOf(name)} = ${latex(first)}, \\dots, ${latex(last)}`;

function product({ operands, operators }: TermOf<'chain'>): string {
  const join = (factors: Term[]) =>
    factors.length === 1
      ? bare(factors[0])
      : factors
          .map((factor, i) => (i && /^(number|negate)$/.test(factor.kind) ? '\\cdot ' : '') + latex(factor))
          .join('\\,');
  const [above, below] = ['*', '/'].map(operator => operands.filter((_, i) => (operators[i - 1] ?? '*') === operator));
  if (!below.length) return join(above);
  const [first, ...rest] = above;
  return first.kind === 'negate'
    ? `-\\frac{${join([first.operand, ...rest])}}{${join(below)}}`
    : `\\frac{${join(above)}}{${join(below)}}`;
}

function call({ callee, args, loops }: TermOf<'call'>): string {
  const name = callee.kind === 'name' ? callee.name : '';
  if (name === 'sum' && loops.length) {
    return `${loops.map(loop => `\\sum_{${nameOf(loop.name)} = ${latex(loop.first)}}^{${latex(loop.last)}}`).join('')} \\left(${list(args)}\\right)`;
  }
  if (name === 'sqrt' || name === 'abs')
    return name === 'abs' ? `\\left|${list(args)}\\right|` : `\\sqrt{${list(args)}}`;
  return `${FUNCTIONS.has(name) ? `\\${name}` : latex(callee)}\\mathopen{}\\left(${[list(args), ...loops.map(range)].join(' : ')}\\right)`;
}

function latex(term: Term): string {
  const derivative = asLeibniz(term);
  if (derivative?.order === 1)
    return `\\frac{d${nameOf(derivative.base)}${derivative.indices.length ? `_{${list(derivative.indices)}}` : ''}}{dt}`;
  switch (term.kind) {
    case 'number':
      return String(term.value).replace(/e\+?(-?\d+)/, '\\times 10^{$1}');
    case 'name':
    case 'variable':
      return nameOf(term.name);
    case 'group':
      return `\\left(${latex(term.operand)}\\right)`;
    case 'negate':
      return `-${latex(term.operand)}`;
    case 'not':
      return `\\text{not }${latex(term.operand)}`;
    case 'prime':
      return `${latex(term.operand)}'`;
    case 'power':
      return `{${latex(term.base)}}^{${bare(term.exponent)}}`;
    case 'index':
      return `{${latex(term.base)}_{${list(term.indices)}}}`;
    case 'list':
      return list(term.items);
    case 'conditional':
      return `\\begin{cases}${bare(term.yes)} & \\text{if }${bare(term.test)} \\\\ ${bare(term.no)} & \\text{otherwise}\\end{cases}`;
    case 'call':
      return call(term);
    case 'chain':
      return term.level === 'product'
        ? product(term)
        : term.operands
            .map(
              (operand, i) =>
                (i ? `${OPERATORS[term.operators[i - 1]] ?? term.operators[i - 1]} ` : '') + latex(operand)
            )
            .join(' ');
    default:
      return '\\square';
  }
}

const actions = (items: Item[]) =>
  items.map(({ left, right }) => (right ? `${latex(left)} \\leftarrow ${latex(right)}` : '\\text{stop}')).join(',\\; ');

/** A model line as LaTeX, with `&` where lines align; nothing for other lines. */
export function statementLatex(statement: Statement): string | undefined {
  const loops = statement.loops.map(loop => `,\\quad ${range(loop)}`).join('');
  if (statement.kind === 'equation') return `${latex(statement.left)} &= ${latex(statement.right)}${loops}`;
  if (statement.kind === 'when')
    return `\\text{when} &\\;\\; ${latex(statement.condition)}:\\; ${actions(statement.items)}${loops}`;
  if (statement.kind === 'bound') return `\\text{bound} &\\;\\; ${latex(statement.condition)}${loops}`;
  if (statement.kind !== 'at') return undefined;
  return `\\text{at} &\\;\\; ${list(statement.times)}${statement.every ? `\\text{ every }${latex(statement.every)}` : ''}:\\; ${actions(statement.items)}${loops}`;
}
