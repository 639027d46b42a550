/** File system changes that survive a power cut once they return. */
import { mkdir, open, rename } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';

export async function syncDirectory(directory: string): Promise<void> {
  const handle = await open(directory, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

export async function makeDirectoryDurably(directory: string): Promise<void> {
  const target = resolve(directory);
  const firstMade = await mkdir(target, { recursive: true });
  if (firstMade === undefined) return;
  for (let made = target; made.startsWith(firstMade); made = dirname(made)) {
    await syncDirectory(dirname(made));
  }
}

/** Replaces a file whole: a crash leaves the old content or the new. */
export async function writeFileDurably(path: string, content: string, mode = 0o644): Promise<void> {
  const draft = `${path}.new`;
  const handle = await open(draft, 'w', mode);
  try {
    await handle.writeFile(content);
    await handle.sync();
  } finally {
    await handle.close();
  }
  await rename(draft, path);
  await syncDirectory(dirname(path));
}
