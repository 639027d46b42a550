/**
 * A segment file is a header line, then records, then the zeros that it was preallocated with.
 * A record is, in big-endian:
 *
 *     marker (4)  CRC32C of the rest (4)  payload length (4)  epoch (4)  position (8)  payload
 */
import { crc32c } from '@node-rs/crc32';
import { LogDamageError, type LogRecord } from './log-store.js';

const FORMAT_VERSION = 1;
/** It is not valid UTF-8, so no name can contain it. */
const MARKER = Buffer.of(0xff, 0xba, 0x4e, 0xfe);
const CHECKED_FROM = 8;
const FRAME_BYTES = 24;
const POSITION_BYTES = 6;
const POSITION_AT = FRAME_BYTES - POSITION_BYTES;
const MAX_HEADER_BYTES = 512;

/** Whose log this is. A log is never replayed into another cluster. */
export interface LogOwner {
  readonly clusterId: string;
  readonly namenode: string;
}

export function segmentHeader({ clusterId, namenode }: LogOwner, epoch: number): Buffer {
  return Buffer.from(`banyan-edit-log ${FORMAT_VERSION} ${epoch} ${clusterId} ${namenode}\n`);
}

export function encodeRecord({ position, epoch, payload }: LogRecord): Buffer {
  const bytes = Buffer.allocUnsafe(FRAME_BYTES + payload.length);
  bytes.set(MARKER);
  bytes.writeUInt32BE(payload.length, 8);
  bytes.writeUInt32BE(epoch, 12);
  bytes.writeUInt16BE(0, 16);
  bytes.writeUIntBE(position, POSITION_AT, POSITION_BYTES);
  bytes.set(payload, FRAME_BYTES);
  bytes.writeUInt32BE(crc32c(bytes.subarray(CHECKED_FROM)), 4);
  return bytes;
}

function decodeRecord(bytes: Buffer, start: number): LogRecord | undefined {
  if (start + FRAME_BYTES > bytes.length) return undefined;
  if (MARKER.compare(bytes, start, start + MARKER.length) !== 0) return undefined;
  const end = start + FRAME_BYTES + bytes.readUInt32BE(start + 8);
  if (end > bytes.length) return undefined;
  if (crc32c(bytes.subarray(start + CHECKED_FROM, end)) !== bytes.readUInt32BE(start + 4)) {
    return undefined;
  }
  return {
    epoch: bytes.readUInt32BE(start + 12),
    position: bytes.readUIntBE(start + POSITION_AT, POSITION_BYTES),
    payload: bytes.subarray(start + FRAME_BYTES, end),
  };
}

export interface Segment {
  /** Of the run that made the segment. */
  readonly epoch: number;
  readonly records: LogRecord[];
  /** Whether anything but zeros follows the records. */
  readonly torn: boolean;
  /** Set if what follows them is more than a torn last record. */
  readonly damage?: LogDamageError;
}

/** `path` is for messages. The first record must have the position `first`. */
export function decodeSegment(
  bytes: Buffer,
  path: string,
  first: number,
  owner: LogOwner,
): Segment {
  const records: LogRecord[] = [];
  const epoch = readHeader(bytes, path, owner);
  let offset = segmentHeader(owner, epoch).length;
  for (;;) {
    const record = decodeRecord(bytes, offset);
    if (record?.position !== first + records.length) break;
    records.push(record);
    offset += FRAME_BYTES + record.payload.length;
  }

  // One write is in flight at a time, so a crash cannot leave a whole record after a broken one.
  const missing = first + records.length;
  for (let at = bytes.indexOf(MARKER, offset); at >= 0; at = bytes.indexOf(MARKER, at + 1)) {
    const later = decodeRecord(bytes, at);
    if (later && later.position > missing) {
      const damage = new LogDamageError(
        `${path} is damaged at byte ${offset}: record ${missing} is unreadable, ` +
          `yet record ${later.position} follows it`,
      );
      return { epoch, records, torn: true, damage };
    }
  }
  const rest = bytes.subarray(offset);
  return { epoch, records, torn: !rest.equals(Buffer.alloc(rest.length)) };
}

/** Returns the epoch. */
function readHeader(bytes: Buffer, path: string, owner: LogOwner): number {
  const text = bytes.toString('latin1', 0, MAX_HEADER_BYTES);
  const [, version] = /^banyan-edit-log (\d+) /.exec(text) ?? [];
  if (version && Number(version) !== FORMAT_VERSION) {
    throw new Error(`${path} has format ${version}, and this Banyan reads only ${FORMAT_VERSION}`);
  }
  const [, epoch, whose] = /^banyan-edit-log \d+ ([1-9]\d*) ([ -~]+)\n/.exec(text) ?? [];
  if (!whose) throw new LogDamageError(`${path} does not begin with a log header`);
  const ours = `${owner.clusterId} ${owner.namenode}`;
  if (whose !== ours) throw new Error(`${path} is the log of ${whose}, not of ${ours}`);
  return Number(epoch);
}
