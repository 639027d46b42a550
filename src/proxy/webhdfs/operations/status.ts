/** The operations that describe files and directories. */
import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import { exception } from '../../../protocol/exceptions.js';
import type { DirectoryListing, HdfsFileStatus } from '../../../protocol/messages/files.js';
import type { ValueOf } from '../../../protocol/schema.js';
import { json, JSON_TYPE, type Answer, type Json } from '../answers.js';
import type { Call, Handler } from '../call.js';

const { methods } = ClientProtocol;
export type Status = ValueOf<typeof HdfsFileStatus>;
type Page = ValueOf<typeof DirectoryListing>;

const TYPES = { IS_DIR: 'DIRECTORY', IS_FILE: 'FILE', IS_SYMLINK: 'SYMLINK' };
const HAS_ACL = 1;
const MODE_BITS = 0o1777;

export function formatMode({ perm }: Status['permission']): string {
  return (perm & MODE_BITS).toString(8);
}

function describe(status: Status): Json {
  return {
    accessTime: status.access_time,
    aclBit: (status.flags ?? 0) & HAS_ACL ? true : undefined,
    blockSize: status.blocksize ?? 0,
    childrenNum: status.childrenNum ?? 0,
    fileId: status.fileId ?? 0,
    group: status.group,
    length: status.length,
    modificationTime: status.modification_time,
    owner: status.owner,
    pathSuffix: status.path.toString(),
    permission: formatMode(status.permission),
    replication: status.block_replication ?? 0,
    storagePolicy: status.storagePolicy ?? 0,
    symlink: status.fileType === 'IS_SYMLINK' ? status.symlink?.toString() : undefined,
    type: TYPES[status.fileType],
  };
}

function statusAnswer(path: string, { fs: status }: { fs?: Status | undefined }): Answer {
  if (!status) throw exception('FileNotFound', `File does not exist: ${path}`);
  return json({ FileStatus: describe(status) });
}

export const getFileStatus: Handler = async ({ caller, path }) =>
  statusAnswer(path, await caller.call(methods.getFileInfo, { src: path }));

export const getFileLinkStatus: Handler = async ({ caller, path }) =>
  statusAnswer(path, await caller.call(methods.getFileLinkInfo, { src: path }));

async function readPage({ caller }: Call, src: string, startAfter: Buffer): Promise<Page> {
  const request = { src, startAfter, needLocation: false };
  const { dirList } = await caller.call(methods.getListing, request);
  if (!dirList) throw exception('FileNotFound', `File ${src} does not exist.`);
  return dirList;
}

/** Gives at least one page. */
export async function* readPages(call: Call, path: string): AsyncIterable<Status[]> {
  for (let startAfter: Buffer = Buffer.alloc(0); ;) {
    const { partialListing, remainingEntries } = await readPage(call, path, startAfter);
    yield partialListing;
    const last = partialListing.at(-1);
    if (!last || remainingEntries === 0) return;
    startAfter = last.path;
  }
}

/** An entry a line, as HDFS has it. */
async function* listingText(call: Call): AsyncIterable<string> {
  let opening = '{"FileStatuses":{"FileStatus":[\n';
  let entries = 0;
  for await (const page of readPages(call, call.path)) {
    const lines = page.map(
      (status) => (entries++ > 0 ? ',\n' : '') + JSON.stringify(describe(status)),
    );
    yield opening + lines.join('');
    opening = '';
  }
  yield '\n]}}\n';
}

export const listStatus: Handler = (call) => ({
  status: 200,
  headers: { 'Content-Type': JSON_TYPE },
  body: listingText(call),
});

export const listStatusBatch: Handler = async (call) => {
  const startAfter = Buffer.from(call.parameters.text('startafter') ?? '');
  const { partialListing: entries, remainingEntries } = await readPage(call, call.path, startAfter);
  const partialListing = { FileStatuses: { FileStatus: entries.map(describe) } };
  return json({ DirectoryListing: { partialListing, remainingEntries } });
};

export const getContentSummary: Handler = async ({ caller, path }) => {
  const { summary } = await caller.call(methods.getContentSummary, { path });
  return json({
    ContentSummary: {
      directoryCount: summary.directoryCount,
      ecPolicy: summary.erasureCodingPolicy ?? '',
      fileCount: summary.fileCount,
      length: summary.length,
      quota: summary.quota,
      snapshotDirectoryCount: summary.snapshotDirectoryCount ?? 0,
      snapshotFileCount: summary.snapshotFileCount ?? 0,
      snapshotLength: summary.snapshotLength ?? 0,
      snapshotSpaceConsumed: summary.snapshotSpaceConsumed ?? 0,
      spaceConsumed: summary.spaceConsumed,
      spaceQuota: summary.spaceQuota,
      typeQuota: {},
    },
  });
};
