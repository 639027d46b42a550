/** What makes a path or a name acceptable, before the namespace is looked at. */
import { exception } from '../../protocol/exceptions.js';
import { namesAlong } from '../../protocol/paths.js';

const MAX_NEW_PATH_LENGTH = 8000;
const MAX_NEW_PATH_DEPTH = 1000;
/** Renaming a directory can make the paths below it longer than a new one may be. */
const MAX_PATH_LENGTH = 64_000;
/** Of users, groups and clients. No setting allows a longer name for a file either. */
export const MAX_NAME_BYTES = 1024;

const SLASH = 0x2f;
export const RESERVED = '.reserved';

/** The names along an absolute path. Repeated and trailing slashes do not count. */
export function splitPath(path: string): string[] {
  if (path.charCodeAt(0) !== SLASH) throw invalidPath(path, 'it does not begin with /');
  if (path.length > MAX_PATH_LENGTH) {
    throw invalidPath(path, `it is longer than ${MAX_PATH_LENGTH} characters`);
  }
  return namesAlong(path);
}

function tooLong(): Error {
  return exception(
    'IO',
    `Pathname too long. The limits are ${MAX_NEW_PATH_LENGTH} characters and ` +
      `${MAX_NEW_PATH_DEPTH} levels.`,
  );
}

export function checkNewPathLength(path: string): void {
  if (path.length > MAX_NEW_PATH_LENGTH) throw tooLong();
}

/** The stricter rules for a path that is about to be made, given its names. */
export function checkNewPath(path: string, names: readonly string[]): void {
  if (names.length > MAX_NEW_PATH_DEPTH) throw tooLong();
  if (path.includes(':')) throw invalidPath(path, 'it contains a colon');
  let spareSlashes = path.length;
  for (const name of names) {
    if (name.length <= 2 && (name === '.' || name === '..'))
      throw invalidPath(path, 'it contains . or ..');
    spareSlashes -= name.length + 1;
  }
  if (spareSlashes > 0 && path.includes('//')) throw invalidPath(path, 'it contains an empty name');
}

export function isLongerThan(name: string, bytes: number): boolean {
  return name.length * 3 > bytes && Buffer.byteLength(name) > bytes;
}

/** Checks the name of a user, group or client, which is about to be stored. */
export function checkStoredName(what: string, name: string): void {
  if (isLongerThan(name, MAX_NAME_BYTES)) {
    throw exception('HadoopIllegalArgument', `The ${what} is longer than ${MAX_NAME_BYTES} bytes`);
  }
}

export function invalidPath(path: string, reason: string): Error {
  return exception('InvalidPath', `Invalid path name ${path.slice(0, 1000)}: ${reason}`);
}
