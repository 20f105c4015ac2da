/** The little of Deno's API that the engine's process uses. */
declare namespace Deno {
  const args: string[];
  const stdin: { read(into: Uint8Array): Promise<number | null> };
  const stdout: { writeSync(bytes: Uint8Array): number };
  const version: { deno: string };
  function readTextFileSync(path: string | URL): string;
  function exit(code: number): never;
}
