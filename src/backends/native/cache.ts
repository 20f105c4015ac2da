import type { Compiler } from './compiler';

/** The libraries used least recently go once all take more than this. */
const MAX_BYTES = 256 << 20;
/** What a compilation has left for this long belongs to an engine that was killed. */
const STALE_MS = 3600_000;
const BUILD_PREFIX = 'odesweep-build-';
const LIBRARY = /^[0-9a-f]{64}\.(so|dylib|dll)$/;

export async function digestOf(content: string | Uint8Array<ArrayBuffer>): Promise<string> {
  const bytes = typeof content === 'string' ? new TextEncoder().encode(content) : content;
  const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', bytes));
  return Array.from(digest, byte => byte.toString(16).padStart(2, '0')).join('');
}

const ignore = () => undefined;

/**
 * Compiled libraries, each named by a hash of its source, compiler and instruction set, with a hash of its own bytes
 * beside it. Files arrive by renaming, so that engines can share the folder.
 */
export class LibraryCache {
  constructor(
    private readonly folder: string,
    private readonly compiler: Compiler,
    private readonly maxBytes = MAX_BYTES
  ) {}

  async pathOf(source: string): Promise<string> {
    return `${this.folder}/${await digestOf(`${this.compiler.identity}\n${source}`)}${this.compiler.suffix}`;
  }

  /** Sees to it that a sound library lies at `path`. */
  async provide(path: string, source: () => string, signal?: AbortSignal): Promise<void> {
    await this.secureFolder();
    if (await this.isSound(path)) return Deno.utime(path, new Date(), new Date()).catch(ignore);
    const scratch = await Deno.makeTempDir({ dir: this.folder, prefix: BUILD_PREFIX });
    try {
      const built = await this.compiler.compile(source(), scratch, signal);
      await Deno.writeFile(`${built}.sha256`, new TextEncoder().encode(await digestOf(await Deno.readFile(built))));
      await Deno.rename(`${built}.sha256`, `${path}.sha256`);
      // Windows cannot replace a library that another engine has just made and loaded.
      await Deno.rename(built, path).catch(async error => (await this.isSound(path)) || Promise.reject(error));
    } finally {
      await Deno.remove(scratch, { recursive: true }).catch(ignore);
    }
    await this.trim(path);
  }

  /** Whoever can write to the folder can run code as this user. On Windows, the user's temporary folder is private. */
  private async secureFolder(): Promise<void> {
    const { folder } = this;
    const { isDirectory, uid, mode } = await Deno.lstat(folder).catch(async () => {
      await Deno.mkdir(folder, { recursive: true, mode: 0o700 });
      return Deno.lstat(folder);
    });
    if (!isDirectory) throw new Error(`${folder} is a link or a file, not a folder`);
    if (Deno.build.os === 'windows') return;
    if (uid !== Deno.uid()) throw new Error(`${folder} belongs to another user`);
    if (mode! & 0o077) throw new Error(`${folder} is open to other users: its mode must be 700`);
  }

  private async isSound(path: string): Promise<boolean> {
    const [library, digest] = await Promise.all([path, `${path}.sha256`].map(own => Deno.readFile(own).catch(ignore)));
    return !!library && !!digest && (await digestOf(library)) === new TextDecoder().decode(digest);
  }

  /** Removes only what has a name that this class gives. Another engine may be removing it too. */
  private async trim(newest: string): Promise<void> {
    const libraries = [];
    for await (const { name } of Deno.readDir(this.folder)) {
      const path = `${this.folder}/${name}`;
      const found = (LIBRARY.test(name) || name.startsWith(BUILD_PREFIX)) && (await Deno.lstat(path).catch(ignore));
      if (!found) continue;
      const age = Date.now() - Number(found.mtime);
      if (LIBRARY.test(name)) libraries.push({ path, age, size: found.size });
      else if (age > STALE_MS) await Deno.remove(path, { recursive: true }).catch(ignore);
    }
    let total = 0;
    for (const { path, size } of libraries.sort((a, b) => a.age - b.age)) {
      if ((total += size) <= this.maxBytes || path === newest) continue;
      for (const file of [path, `${path}.sha256`]) await Deno.remove(file).catch(ignore);
    }
  }
}
