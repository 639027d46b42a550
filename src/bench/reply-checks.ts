/** Checks on the bodies of successful replies. They read the bytes in place and allocate nothing. */
import type { ByteReader } from '../protocol/bytes.js';
import { LocatedBlocks } from '../protocol/messages/blocks.js';
import { FileType, HdfsFileStatus } from '../protocol/messages/files.js';
import type { Message } from '../protocol/schema.js';

/** What the calls of one operation hand on to each other. */
export interface Findings {
  fileId: number;
}

/** Returns what is wrong with a reply, if anything. */
export type ReplyCheck = (body: ByteReader, findings: Findings) => string | undefined;

/** How the benchmark creates its files. */
export interface FileFormat {
  readonly replication: number;
  readonly blockSize: number;
}

const VARINT = 0;
const DELIMITED = 2;

function tagOf(message: Message<unknown>, field: string, wireType = VARINT): number {
  return (message.fields[field]!.number << 3) | wireType;
}

const FILE_TYPE = tagOf(HdfsFileStatus, 'fileType');
const LENGTH = tagOf(HdfsFileStatus, 'length');
const REPLICATION = tagOf(HdfsFileStatus, 'block_replication');
const BLOCK_SIZE = tagOf(HdfsFileStatus, 'blocksize');
const FILE_ID = tagOf(HdfsFileStatus, 'fileId');
const FILE_LENGTH = tagOf(LocatedBlocks, 'fileLength');
const BLOCKS = tagOf(LocatedBlocks, 'blocks', DELIMITED);
const UNDER_CONSTRUCTION = tagOf(LocatedBlocks, 'underConstruction');

/** Every reply that is checked here keeps its result in field 1. */
function seekResult(body: ByteReader, wireType: number): boolean {
  while (!body.atEnd) {
    const tag = body.varint();
    if (tag === ((1 << 3) | wireType)) return true;
    body.skipField(tag);
  }
  return false;
}

export const expectTrue: ReplyCheck = (body) => {
  if (!seekResult(body, VARINT)) return 'the reply has no result';
  return body.varint() === 0 ? 'the server answered false' : undefined;
};

export function expectEmptyFileStatus(format: FileFormat): ReplyCheck {
  return (body, findings) => {
    if (!seekResult(body, DELIMITED)) return 'the reply has no file status';
    body.end = body.delimitedEnd();
    let fileType, length, replication, blockSize, fileId;
    while (!body.atEnd) {
      const tag = body.varint();
      if (tag === FILE_TYPE) fileType = body.varint();
      else if (tag === LENGTH) length = body.varint();
      else if (tag === REPLICATION) replication = body.varint();
      else if (tag === BLOCK_SIZE) blockSize = body.varint();
      else if (tag === FILE_ID) fileId = body.varint();
      else body.skipField(tag);
    }
    if (fileType !== FileType.values.IS_FILE) return 'the status is not that of a file';
    if (length !== 0) return mismatch('length', length, 0);
    if (replication !== format.replication) {
      return mismatch('replication', replication, format.replication);
    }
    if (blockSize !== format.blockSize) return mismatch('block size', blockSize, format.blockSize);
    if (!fileId) return 'the status has no file id';
    findings.fileId = fileId;
    return undefined;
  };
}

export const expectEmptyFileLocations: ReplyCheck = (body) => {
  if (!seekResult(body, DELIMITED)) return 'the reply has no block locations';
  body.end = body.delimitedEnd();
  let length, underConstruction;
  while (!body.atEnd) {
    const tag = body.varint();
    if (tag === BLOCKS) return 'the empty file has a block';
    if (tag === FILE_LENGTH) length = body.varint();
    else if (tag === UNDER_CONSTRUCTION) underConstruction = body.varint();
    else body.skipField(tag);
  }
  if (length !== 0) return mismatch('length', length, 0);
  return underConstruction === 0 ? undefined : 'the file is not closed';
};

function mismatch(property: string, found: number | undefined, expected: number): string {
  return `the file's ${property} is ${found ?? 'missing'}, not ${expected}`;
}
