/** Calls that look at the tree. */
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { DirectoryListing } from '../../protocol/messages/files.js';
import { childPath } from '../../protocol/paths.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { StatsFs, Usage } from '../api.js';
import type { Caller } from '../calls/caller.js';
import {
  codeOf,
  Failure,
  isADirectory,
  notADirectory,
  notFound,
  unlessAbsent,
} from '../failures.js';
import { Entry } from './stats.js';

const { methods } = ClientProtocol;
type Page = ValueOf<typeof DirectoryListing>;

export async function lookUp(caller: Caller, path: string): Promise<Entry> {
  const { fs: status } = await caller.call(methods.getFileInfo, { src: path });
  if (!status) throw notFound();
  return new Entry(status, path);
}

export function find(caller: Caller, path: string): Promise<Entry | undefined> {
  return unlessAbsent(lookUp(caller, path));
}

/** Reads the first page, so that a missing or forbidden directory is refused here. */
export async function list(caller: Caller, path: string): Promise<AsyncIterable<Entry>> {
  return entriesFrom(await readPage(caller, path, Buffer.alloc(0)), caller, path);
}

async function readPage(caller: Caller, src: string, startAfter: Buffer): Promise<Page> {
  const { dirList } = await caller.call(methods.getListing, {
    src,
    startAfter,
    needLocation: false,
  });
  if (!dirList) throw notFound();
  // A file lists as one entry without a name.
  if (dirList.partialListing[0]?.path.length === 0) throw notADirectory();
  return dirList;
}

async function* entriesFrom(first: Page, caller: Caller, path: string): AsyncIterable<Entry> {
  for (let page = first; ;) {
    for (const status of page.partialListing) {
      yield new Entry(status, childPath(path, checkListedName(status.path.toString())));
    }
    const last = page.partialListing.at(-1);
    if (!last || page.remainingEntries === 0) return;
    page = await readPage(caller, path, last.path);
  }
}

/** Programs join these names to local paths, so none may lead out of its directory. */
function checkListedName(name: string): string {
  if (name !== '' && name !== '.' && name !== '..' && !name.includes('/')) return name;
  throw new Failure('EIO', `the server lists an entry named "${name}"`);
}

/** Each entry, followed by all that is below it. A directory that vanishes counts as empty. */
export async function* withDescendants(
  caller: Caller,
  entries: AsyncIterable<Entry>,
): AsyncIterable<Entry> {
  const open = [entries[Symbol.asyncIterator]()];
  while (open.length > 0) {
    const next = await open.at(-1)!.next();
    if (next.done) {
      open.pop();
      continue;
    }
    yield next.value;
    const children =
      next.value.isDirectory() && (await unlessAbsent(list(caller, next.value.path)));
    if (children) open.push(children[Symbol.asyncIterator]());
  }
}

export async function readUsage(caller: Caller, path: string): Promise<Usage> {
  const { summary } = await caller.call(methods.getContentSummary, { path });
  return {
    files: summary.fileCount,
    directories: summary.directoryCount,
    size: summary.length,
    sizeWithReplicas: summary.spaceConsumed,
    nameQuota: summary.quota > 0 ? Number(summary.quota) : undefined,
    spaceQuota: summary.spaceQuota >= 0 ? Number(summary.spaceQuota) : undefined,
  };
}

export async function readStorage(caller: Caller): Promise<StatsFs> {
  const { capacity, used, remaining } = await caller.call(methods.getFsStats, {});
  return { capacity, used, available: remaining };
}

/** HDFS calls a directory a missing file, or one that is in the way. Returns the error to throw. */
export async function unlessDirectory(
  caller: Caller,
  path: string,
  error: unknown,
): Promise<unknown> {
  if (!['ENOENT', 'EEXIST'].includes(codeOf(error))) return error;
  const found = await find(caller, path).catch(() => undefined);
  return found?.isDirectory() ? isADirectory(error) : error;
}
