// Handwritten kernels for the two standard sweeps, in Deno. For each line that names one, it solves it once and
// prints the final states of the runs asked for.
import { createInterface } from 'node:readline';

const LORENZ = `
fn f(s: vec3f, rho: f32) -> vec3f { return vec3f(10 * (s.y - s.x), s.x * (rho - s.z) - s.y, s.x * s.y - 8.0 / 3 * s.z); }
fn solve(run: u32) -> vec4f {
  let rho = f32(run) * (21.0 / 131071);
  const h = 0.001;
  var y = vec3f(1, 0, 0);
  for (var i = 0; i < 1000; i++) {
    let a = f(y, rho);
    let b = f(y + h / 2 * a, rho);
    let c = f(y + h / 2 * b, rho);
    y += h / 6 * (a + f(y + h * c, rho) + 2 * (b + c));
  }
  return vec4f(y, 0);
}`;

const VAN_DER_POL = `
fn f(s: vec2f, mu: f32) -> vec2f { return vec2f(s.y, mu * (1 - s.x * s.x) * s.y - s.x); }
fn solve(run: u32) -> vec4f {
  let mu = 1 + f32(run % 512) * (2.0 / 511);
  var y = vec2f(1 + f32(run / 512) / 511, 0);
  var a = f(y, mu);
  var h = 0.01;
  for (var t = 0.0; t < 20;) {
    h = min(h, 20 - t);
    let b = f(y + h / 5 * a, mu);
    let c = f(y + h * (3.0 / 40 * a + 9.0 / 40 * b), mu);
    let d = f(y + h * (44.0 / 45 * a - 56.0 / 15 * b + 32.0 / 9 * c), mu);
    let e = f(y + h * (19372.0 / 6561 * a - 25360.0 / 2187 * b + 64448.0 / 6561 * c - 212.0 / 729 * d), mu);
    let g = f(y + h * (9017.0 / 3168 * a - 355.0 / 33 * b + 46732.0 / 5247 * c + 49.0 / 176 * d - 5103.0 / 18656 * e), mu);
    let z = y + h * (35.0 / 384 * a + 500.0 / 1113 * c + 125.0 / 192 * d - 2187.0 / 6784 * e + 11.0 / 84 * g);
    let k = f(z, mu);
    let gap = 71.0 / 57600 * a - 71.0 / 16695 * c + 71.0 / 1920 * d - 17253.0 / 339200 * e + 22.0 / 525 * g - k / 40;
    let scaled = h * gap / (1e-6 + 1e-3 * max(abs(y), abs(z)));
    let error = dot(scaled, scaled) / 2;
    if (error <= 1) { t += h; y = z; a = k; }
    h *= clamp(0.9 * pow(error + 1e-30, -0.1), 0.2, 10);
  }
  return vec4f(y, 0, 0);
}`;

const MAIN = `
@group(0) @binding(0) var<storage, read_write> out: array<vec4f>;
@compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) { out[id.x] = solve(id.x); }`;

const gpu = await (await navigator.gpu.requestAdapter({ powerPreference: 'high-performance' })).requestDevice();
const [lorenz, vanDerPol] = [LORENZ, VAN_DER_POL].map(code =>
  gpu.createComputePipeline({ layout: 'auto', compute: { module: gpu.createShaderModule({ code: code + MAIN }) } })
);
const { STORAGE, COPY_SRC, COPY_DST, MAP_READ } = globalThis.GPUBufferUsage;

for await (const line of createInterface({ input: process.stdin })) {
  const { states, runs, sample, isIdle } = JSON.parse(line);
  const pipeline = states === 3 ? lorenz : vanDerPol;
  const [out, staging] = [STORAGE | COPY_SRC, COPY_DST | MAP_READ].map(usage =>
    gpu.createBuffer({ size: 16 * runs, usage })
  );
  const encoder = gpu.createCommandEncoder();
  const pass = encoder.beginComputePass();
  pass.setPipeline(pipeline);
  pass.setBindGroup(
    0,
    gpu.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: [{ binding: 0, resource: { buffer: out } }]
    })
  );
  pass.dispatchWorkgroups(isIdle ? 1 : runs / 64);
  pass.end();
  encoder.copyBufferToBuffer(out, 0, staging, 0, 16 * runs);
  gpu.queue.submit([encoder.finish()]);
  await staging.mapAsync(1);
  const values = new Float32Array(staging.getMappedRange());
  console.log(JSON.stringify(sample.map(run => [...values.subarray(4 * run, 4 * run + states)])));
  out.destroy();
  staging.destroy();
}
