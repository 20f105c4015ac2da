/** The little of Deno's API that the engine's process uses. */
declare const Deno: {
  args: string[];
  stdin: { readable: AsyncIterable<Uint8Array> };
  stdout: { writeSync(bytes: Uint8Array): number };
  version: { deno: string };
  exit(code: number): never;
};
