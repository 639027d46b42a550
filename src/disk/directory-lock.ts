import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
// Pinned in package.json: version 1.6 crashes Node 20.
import { tryLock } from 'fs-native-extensions';

export class DirectoryInUseError extends Error {
  constructor(readonly directory: string) {
    super(`${directory} is in use by another Banyan process`);
  }
}

export interface DirectoryLock {
  release(): void;
}

/** Claims a directory. The kernel drops the claim when its process dies, so it is never stale. */
export function lockDirectory(directory: string): DirectoryLock {
  const fd = openSync(join(directory, 'in-use.lock'), 'a');
  if (!tryLock(fd)) {
    closeSync(fd);
    throw new DirectoryInUseError(directory);
  }
  let held = true;
  return {
    release() {
      if (held) closeSync(fd);
      held = false;
    },
  };
}
