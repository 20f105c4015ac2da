/** What a text's comments say of the names in it. */
export interface Remarks {
  /** The nearest comment above that stands on lines of its own. */
  heading?: string;
  /** The comment that ends the name's own line. */
  note?: string;
}

const MAX_HEADING = 80;

/** A comment's words, without rules drawn around them. A line of the model that is commented out has none. */
function wordsOf(comment: string): string | undefined {
  const words = comment.replace(/^[\s#*=~_-]+/, '').replace(/(?<![\s#*=~_:-])[\s#*=~_:-]+$/, '');
  const isCode = /^@|^[^\s=]+(\s[^\s=]+)?\s*=|^(when|at)\s.*:.*=/.test(words);
  return /\p{L}/u.test(words) && !isCode ? words : undefined;
}

/** Returns the remarks for a position in the text. A comment that opens the text is its title, unless others follow. */
export function remarksIn(text: string): (position: number) => Remarks {
  const lines = text.split('\n');
  const first = lines.findIndex(line => line.trim());
  const isComment = (k: number) => /^\s*#/.test(lines[k] ?? '');
  const headings = new Map<number, string>();
  for (let k = 0; k < lines.length; k++) {
    const top = k;
    let words: string | undefined;
    for (; isComment(k); k++) words ??= wordsOf(lines[k]);
    const isTitle = top === first && !lines[k]?.trim();
    if (words && !isTitle) headings.set(top, words.length > MAX_HEADING ? `${words.slice(0, MAX_HEADING)}…` : words);
  }
  if (headings.size === 1) headings.delete(first);

  let [end, heading] = [0, undefined as string | undefined];
  const remarks = lines.map((line, k) => {
    const note = line.includes('#') ? /^(?:[^#"]|"[^"]*")*#(.*)/.exec(line)?.[1].trim() : undefined;
    return { end: (end += line.length + 1), heading: (heading = headings.get(k) ?? heading), note: note || undefined };
  });
  return position => {
    let [low, high] = [0, remarks.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (remarks[middle].end > position) high = middle;
      else low = middle + 1;
    }
    return { heading: remarks[low].heading, note: remarks[low].note };
  };
}
