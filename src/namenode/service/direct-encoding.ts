/**
 * The replies that carry most of the load, written straight from rows. Each tag is a field's number
 * times eight, plus 2 if a length follows. A property test holds these to the message schemas.
 */
import type { PublishedDatanode } from '../../dbschema/published-datanodes.js';
import { extrasOf, hasAcl } from '../../dbschema/extras.js';
import { childCount, isCommitted, isSymlink, type Block, type Inode } from '../../dbschema/rows.js';
import { infoOf } from '../../placement/descriptions.js';
import type { ByteWriter } from '../../protocol/bytes.js';
import { DatanodeInfo, NO_TOKEN, StorageType, Token } from '../../protocol/messages/blocks.js';
import { FileType } from '../../protocol/messages/files.js';
import type { DatanodeDirectory, Location } from '../../placement/directory.js';
import type { Reopened } from '../operations/append.js';
import type { Listing } from '../operations/listing.js';
import type { Locations } from '../operations/locations.js';
import type { Status } from '../operations/status.js';

const EMPTY_TOKEN = Token.encodeDelimited(NO_TOKEN);

const { IS_DIR, IS_FILE, IS_SYMLINK } = FileType.values;
/** One of a status's flags. */
const HAS_ACL = 1;

const STORAGE_TYPES: Partial<Record<string, number>> = StorageType.values;

function writeString(out: ByteWriter, field: number, text: string): void {
  out.varint((field << 3) | 2);
  out.string(text);
}

function beginMessage(out: ByteWriter, field: number): number {
  out.varint((field << 3) | 2);
  return out.beginDelimited();
}

export function encodeNothing(): void {
  // An empty message has no bytes.
}

/** Any reply whose first and only field is a boolean. */
export function encodeBoolean(out: ByteWriter, result: boolean): void {
  out.varintField(1, Number(result));
}

export class ReplyEncoders {
  private readonly nodeInfos = new WeakMap<PublishedDatanode, Buffer>();

  constructor(private readonly datanodes: DatanodeDirectory) {}

  /** The replies to `getFileInfo` and `create`. */
  readonly inode = (out: ByteWriter, inode: Inode | null): void => {
    if (inode) this.writeStatus(out, 1, inode, '', null);
  };

  readonly status = (out: ByteWriter, status: Status | null): void => {
    if (status) this.writeStatus(out, 1, status.inode, '', status.locations);
  };

  readonly listing = (out: ByteWriter, listing: Listing | null): void => {
    if (!listing) return;
    const start = beginMessage(out, 1);
    for (const { inode, locations } of listing.entries) {
      this.writeStatus(out, 1, inode, listing.isDirectory ? inode.name : '', locations);
    }
    out.varintField(2, listing.remaining);
    out.endDelimited(start);
  };

  readonly locations = (out: ByteWriter, locations: Locations): void => {
    this.writeLocatedBlocks(out, 1, locations);
  };

  /** A block for its writer, with the pipeline in order. */
  readonly pipeline = (out: ByteWriter, block: Block): void => {
    this.writeLocatedBlock(out, 1, block, this.datanodes.locationsOf(block));
  };

  readonly reopened = (out: ByteWriter, { file, last }: Reopened): void => {
    if (last) this.pipeline(out, last);
    this.writeStatus(out, 2, file, '', null);
  };

  private writeStatus(
    out: ByteWriter,
    field: number,
    inode: Inode,
    name: string,
    located: Locations | null,
  ): void {
    const start = beginMessage(out, field);
    const linkTarget = isSymlink(inode) ? extrasOf(inode).linkTarget : undefined;
    const fileType = linkTarget === undefined ? IS_FILE : IS_SYMLINK;
    out.varintField(1, inode.isDirectory ? IS_DIR : fileType);
    writeString(out, 2, name);
    out.varintField(3, inode.isDirectory ? 0 : inode.length);
    const permission = beginMessage(out, 4);
    out.varintField(1, inode.mode);
    out.endDelimited(permission);
    writeString(out, 5, inode.owner);
    writeString(out, 6, inode.group);
    out.varintField(7, inode.modifiedAt);
    out.varintField(8, inode.accessedAt);
    if (linkTarget !== undefined) writeString(out, 9, linkTarget);
    out.varintField(10, inode.isDirectory ? 0 : inode.replication);
    out.varintField(11, inode.isDirectory ? 0 : inode.blockSize);
    if (located) this.writeLocatedBlocks(out, 12, located);
    out.varintField(13, inode.id);
    out.varintField(14, inode.isDirectory ? childCount(inode) : 0);
    out.varintField(16, inode.storagePolicy);
    out.varintField(18, hasAcl(inode) ? HAS_ACL : 0);
    out.endDelimited(start);
  }

  private writeLocatedBlocks(out: ByteWriter, field: number, located: Locations): void {
    const { file, blocks, last, reader } = located;
    const start = beginMessage(out, field);
    // Readers ask a DataNode for the length of an unfinished block.
    const hasKnownEnd = last !== null && (isCommitted(last) || last.state === 'truncating');
    out.varintField(1, last && !hasKnownEnd ? last.offset : file.length);
    for (const block of blocks) {
      this.writeLocatedBlock(out, 2, block, this.datanodes.locationsForReader(block, reader));
    }
    out.varintField(3, Number(file.lease !== null));
    if (last) this.writeLocatedBlock(out, 4, last, this.datanodes.locationsForReader(last, reader));
    out.varintField(5, Number(hasKnownEnd));
    out.endDelimited(start);
  }

  private writeLocatedBlock(out: ByteWriter, field: number, block: Block, at: Location[]): void {
    const start = beginMessage(out, field);
    const extendedBlock = beginMessage(out, 1);
    writeString(out, 1, this.datanodes.blockPoolId);
    out.byte(2 << 3);
    out.bigVarint(block.id);
    out.varintField(3, block.stamp);
    out.varintField(4, block.length);
    out.endDelimited(extendedBlock);
    out.varintField(2, block.offset);
    for (const { node } of at) {
      out.byte((3 << 3) | 2);
      out.raw(this.infoOf(node));
    }
    out.varintField(4, Number(block.state === 'corrupt'));
    out.byte((5 << 3) | 2);
    out.raw(EMPTY_TOKEN);
    const isCached = beginMessage(out, 6);
    for (let index = 0; index < at.length; index++) out.byte(0);
    out.endDelimited(isCached);
    for (const { storage } of at) {
      out.varintField(7, STORAGE_TYPES[storage.type] ?? StorageType.values.DISK);
    }
    for (const { storage } of at) writeString(out, 8, storage.storageId);
    out.endDelimited(start);
  }

  private infoOf(node: PublishedDatanode): Buffer {
    let info = this.nodeInfos.get(node);
    if (!info) {
      info = DatanodeInfo.encodeDelimited(infoOf(node));
      this.nodeInfos.set(node, info);
    }
    return info;
  }
}
