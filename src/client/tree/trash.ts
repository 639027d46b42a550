/** Hadoop's trash: a directory of each user's, which the NameNode empties after a time. */
import { posix } from 'node:path';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { Caller } from '../calls/caller.js';
import { codeOf, exceptionName, Failure, isAbsence, reasonOf } from '../failures.js';
import { checkNotRoot, makeDirectory } from './changes.js';
import { find, lookUp } from './lookups.js';

const PRIVATE_DIRECTORY = { recursive: true, mode: 0o700, umask: 0 };

function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(`${directory}/`);
}

/** Gives the new path, or nothing for a path that is in the trash already. */
export async function moveToTrash(
  caller: Caller,
  user: string,
  src: string,
): Promise<string | undefined> {
  checkNotRoot(src);
  await lookUp(caller, src);
  const trash = `/user/${user}/.Trash`;
  if (isWithin(src, trash)) return undefined;
  if (isWithin(trash, src))
    throw new Failure('EINVAL', 'it cannot be moved to the trash, which it contains');

  try {
    return await moveBelow(caller, src, `${trash}/Current`);
  } catch (error) {
    if (exceptionName(error) === undefined) throw error;
    // What is missing may be a part of the trash, and `force` must not take that for success.
    await lookUp(caller, src);
    const code = isAbsence(error) ? 'EIO' : codeOf(error);
    throw new Failure(code, `${src} cannot be moved to the trash: ${reasonOf(error)}`, error);
  }
}

async function moveBelow(caller: Caller, src: string, current: string): Promise<string> {
  const parent = await makeParent(caller, posix.resolve(current + posix.dirname(src)));
  const plain = posix.join(parent, posix.basename(src));
  const dst = (await find(caller, plain)) ? `${plain}${Date.now()}` : plain;
  const request = { src, dst, overwriteDest: false, moveToTrash: true };
  await caller.call(ClientProtocol.methods.rename2, request);
  return dst;
}

/** A file that was trashed earlier may be in the way. As in Hadoop, that name then gets the time. */
async function makeParent(caller: Caller, path: string): Promise<string> {
  try {
    await makeDirectory(caller, path, PRIVATE_DIRECTORY);
    return path;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST' && codeOf(error) !== 'ENOTDIR') throw error;
  }
  let obstacle = path;
  while (!(await find(caller, obstacle))) obstacle = posix.dirname(obstacle);
  const detour = `${obstacle}${Date.now()}${path.slice(obstacle.length)}`;
  await makeDirectory(caller, detour, PRIVATE_DIRECTORY);
  return detour;
}
