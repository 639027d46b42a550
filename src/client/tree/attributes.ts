/** Calls that change the attributes of an entry, or of a whole tree. */
import { BanyanProtocol } from '../../protocol/banyan/banyan-protocol.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { RequestOf } from '../../protocol/schema.js';
import { invalid, PERMISSION_BITS } from '../arguments.js';
import type { Caller } from '../calls/caller.js';
import { exceptionName, Failure, unlessAbsent } from '../failures.js';
import { checkNotDirectory } from './changes.js';
import { list, lookUp } from './lookups.js';
import { applyModeChange, type ModeChange } from './mode-change.js';
import type { Entry } from './stats.js';

const { methods } = ClientProtocol;
const { setTreeAttributes } = BanyanProtocol.methods;

export interface Ownership {
  readonly username: string | undefined;
  readonly groupname: string | undefined;
}

const OWNER_LISTS = 0o500;
const UNCHANGED_TIME = -1;

export async function changeMode(
  caller: Caller,
  src: string,
  change: ModeChange,
  recursive: boolean,
): Promise<void> {
  if (recursive && (await changeTreeAtOnce(caller, { src, ...change }))) return;
  const setMode = (path: string, perm: number) =>
    caller.call(methods.setPermission, { src: path, permission: { perm } });
  const modeFor = (entry: Entry) => applyModeChange(change, entry.mode, entry.isDirectory());

  if (recursive) {
    // A directory comes last if its new mode would lock the walk out.
    const comesFirst = (directory: Entry) => (modeFor(directory) & OWNER_LISTS) === OWNER_LISTS;
    await walk(caller, await lookUp(caller, src), comesFirst, (entry) =>
      setMode(entry.path, modeFor(entry)),
    );
  } else if (change.clearBits === PERMISSION_BITS && change.setBitsIfExecutable === 0) {
    await setMode(src, change.setBits);
  } else {
    await setMode(src, modeFor(await lookUp(caller, src)));
  }
}

export async function changeOwner(
  caller: Caller,
  src: string,
  ownership: Ownership,
  recursive: boolean,
): Promise<void> {
  const setOwner = (path: string) => caller.call(methods.setOwner, { src: path, ...ownership });
  if (!recursive) {
    await setOwner(src);
  } else if (!(await changeTreeAtOnce(caller, { src, ...ownership }))) {
    await walk(
      caller,
      await lookUp(caller, src),
      () => true,
      (entry) => setOwner(entry.path),
    );
  }
}

/** False if the server is not Banyan. */
async function changeTreeAtOnce(
  caller: Caller,
  request: RequestOf<typeof setTreeAttributes>,
): Promise<boolean> {
  try {
    await caller.call(setTreeAttributes, request);
    return true;
  } catch (error) {
    if (exceptionName(error) === 'RpcNoSuchProtocolException') return false;
    throw error;
  }
}

/** Passes over what vanishes on the way, and stops at any other failure. */
async function walk(
  caller: Caller,
  entry: Entry,
  comesFirst: (directory: Entry) => boolean,
  change: (entry: Entry) => Promise<unknown>,
): Promise<void> {
  const isFirst = comesFirst(entry);
  if (isFirst) await change(entry);
  if (entry.isDirectory()) {
    for await (const child of await list(caller, entry.path)) {
      await unlessAbsent(walk(caller, child, comesFirst, change));
    }
  }
  if (!isFirst) await change(entry);
}

export async function changeTimes(
  caller: Caller,
  src: string,
  atime: unknown,
  mtime: unknown,
): Promise<void> {
  await caller.call(methods.setTimes, {
    src,
    atime: checkTime('atime', atime),
    mtime: checkTime('mtime', mtime),
  });
}

/** HDFS ignores a time before 1970. */
function checkTime(name: string, time: unknown): number {
  if (time === null) return UNCHANGED_TIME;
  const date = typeof time === 'number' ? new Date(Math.round(time * 1000)) : time;
  if (date instanceof Date && date.getTime() >= 0) return date.getTime();
  throw invalid(name, 'a Date or a number of seconds, from 1970 on', time);
}

export async function changeReplication(
  caller: Caller,
  src: string,
  replication: number,
): Promise<void> {
  const { result } = await caller.call(methods.setReplication, { src, replication });
  if (result) return;
  await checkNotDirectory(caller, src);
  throw new Failure('ENOTSUP', 'an erasure-coded file has no replication');
}
