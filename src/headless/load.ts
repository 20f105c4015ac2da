/**
 * The script that Deno is given. Deno would parse the engine to look for its imports, and has no lasting cache in which
 * to keep the answer. That takes half of the start, so the engine's bundle, which imports nothing, is run as a function.
 */
export {};

const url = new URL('./engine.js', import.meta.url);
const AsyncFunction = (async () => undefined).constructor;
await AsyncFunction('ENGINE_URL', `'use strict';${Deno.readTextFileSync(url)}\n//# sourceURL=${url}`)(url.href);
