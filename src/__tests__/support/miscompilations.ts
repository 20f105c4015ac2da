/** A product that the shader uses in a sum, with the product's rounding left out. The halves' products are exact. */
function contracted(code: string): string {
  const products = new Map([...code.matchAll(/let (v\d+) = (\S+) \* (\S+);/g)].map(([, name, a, b]) => [name, [a, b]]));
  const isReal = (name: string) => !products.get(name)!.some(factor => factor.endsWith('i)'));
  const fused = code.replaceAll(/= (v\d+) - (\S+);/g, (whole, left, right) =>
    products.has(left) && isReal(left) ? `= fused(${products.get(left)}, -${right});` : whole
  );
  return `${fused}
fn opaque(x: f32) -> f32 { return bitcast<f32>(bitcast<i32>(x) ^ control.zero); }
fn fused(a: f32, b: f32, c: f32) -> f32 {
  let high = bitcast<vec2f>(bitcast<vec2i>(vec2f(a, b)) & vec2i(-4096));
  let low = vec2f(a, b) - high;
  return opaque(opaque(opaque(high.x * high.y + c) + high.x * low.y) + low.x * high.y) + low.x * low.y;
}`;
}

/** What a shader compiler may do, as changes to a shader's text. WGSL allows all but the first. */
const MISCOMPILATIONS: Record<string, (code: string) => string> = {
  wrong: code => code.replaceAll(/(v\d+ \* v\d+) \+/g, '$1 * 1.01 +'),
  reciprocal: code =>
    code.replaceAll(/(let v\d+ = \S+) \/ (\S+);/g, '$1 * bitcast<f32>(bitcast<i32>(1.0 / $2) ^ zero);'),
  contracting: contracted,
  'no-nan': code => code.replaceAll(/sqrt\((v\d+)\)/g, 'sqrt(max($1, 0.0))'),
  'no-infinity': code => code.replaceAll(/<= bitcast<i32>\(\(3\.4\d+e\+38f\)\)/g, '<= 0x7f800000'),
  // It sees through a test of the bits with a constant mask, and takes the value to be finite.
  folding: code => code.replaceAll(/\(bitcast<i32>\(v\d+\) & 0x7fffffff\)/g, '0i')
};

export const miscompiled = (code: string, faults: string[]): string =>
  faults.reduce((text, fault) => MISCOMPILATIONS[fault]?.(text) ?? text, code);
