/**
 * A segment file is a header line, then records, then the zeros that it was preallocated with.
 * A record is, in big-endian:
 *
 *     marker (4)  CRC32C of the rest (4)  payload length (4)  epoch (4)  position (8)  payload
 *
 * A seal is a record of epoch 0 with no payload.
 */
import { crc32c } from '@node-rs/crc32';
import { LogDamageError, type LogRecord } from './log-store.js';

const FORMAT_VERSION = 1;
/** It is not valid UTF-8, so no name can contain it. */
const MARKER = Buffer.of(0xff, 0xba, 0x4e, 0xfe);
const CHECKED_FROM = 8;
export const FRAME_BYTES = 24;
const POSITION_BYTES = 6;
const POSITION_AT = FRAME_BYTES - POSITION_BYTES;
const MAX_HEADER_BYTES = 512;
const SEAL_EPOCH = 0;

/** Whose log this is. A log is never replayed into another cluster. */
export interface LogOwner {
  readonly clusterId: string;
  readonly namenode: string;
}

/** `size` is what the file is preallocated to. */
export function segmentHeader(
  { clusterId, namenode }: LogOwner,
  epoch: number,
  size: number,
): Buffer {
  return Buffer.from(
    `banyan-edit-log ${FORMAT_VERSION} ${epoch} ${size} ${clusterId} ${namenode}\n`,
  );
}

/** Uses the start of `scratch`, if the record fits there. */
export function encodeRecord({ position, epoch, payload }: LogRecord, scratch?: Buffer): Buffer {
  const size = FRAME_BYTES + payload.length;
  const bytes =
    scratch && size <= scratch.length ? scratch.subarray(0, size) : Buffer.allocUnsafe(size);
  bytes.set(MARKER);
  bytes.writeUInt32BE(payload.length, 8);
  bytes.writeUInt32BE(epoch, 12);
  bytes.writeUInt16BE(0, 16);
  bytes.writeUIntBE(position, POSITION_AT, POSITION_BYTES);
  bytes.set(payload, FRAME_BYTES);
  bytes.writeUInt32BE(crc32c(bytes.subarray(CHECKED_FROM)), 4);
  return bytes;
}

/** Ends a segment, once the one that begins at `next` exists. */
export function encodeSeal(next: number): Buffer {
  return encodeRecord({ position: next, epoch: SEAL_EPOCH, payload: Buffer.alloc(0) });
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
  /** The position of the last record, or the one before the segment if it has none. */
  readonly last: number;
  /** What follows the records. */
  readonly ending: 'zeros' | 'seal' | 'torn' | LogDamageError;
}

export interface SegmentFile {
  /** For messages. */
  readonly path: string;
  readonly bytes: Buffer;
  readonly first: number;
}

/** Damage to records up to `flushed` is passed over, since the database has them. */
export function decodeSegment(file: SegmentFile, owner: LogOwner, flushed: number): Segment {
  const { path, bytes } = file;
  const { epoch, size } = readHeader(file, owner);
  const records: LogRecord[] = [];
  let offset = segmentHeader(owner, epoch, size).length;
  let next = file.first;
  const endingIn = (ending: Segment['ending']) => ({ epoch, records, last: next - 1, ending });
  const damage = (what: string) =>
    endingIn(new LogDamageError(`${path} is damaged at byte ${offset}: ${what}`));

  for (;;) {
    const record = decodeRecord(bytes, offset);
    if (record?.position === next) {
      if (record.epoch === SEAL_EPOCH) return endingIn('seal');
      records.push(record);
      offset += FRAME_BYTES + record.payload.length;
      next++;
      continue;
    }
    // One write is in flight at a time, so a crash cannot leave a whole record after a broken one.
    const later = findRecordAfter(bytes, offset, next);
    if (!later) break;
    if (later.position > flushed + 1) {
      return damage(`record ${next} is unreadable, yet record ${later.position} follows it`);
    }
    offset = later.offset;
    next = later.position;
  }

  const rest = bytes.subarray(offset);
  // No crash makes a preallocated file shorter.
  if (bytes.length < size && isStartOfRecord(rest, next))
    return damage('the file has been cut short');
  return endingIn(rest.equals(Buffer.alloc(rest.length)) ? 'zeros' : 'torn');
}

function findRecordAfter(
  bytes: Buffer,
  from: number,
  position: number,
): { offset: number; position: number } | undefined {
  for (let at = bytes.indexOf(MARKER, from); at >= 0; at = bytes.indexOf(MARKER, at + 1)) {
    const record = decodeRecord(bytes, at);
    if (record && record.position > position) return { offset: at, position: record.position };
  }
  return undefined;
}

/** Whether the record at `position` could begin with these bytes. */
function isStartOfRecord(bytes: Buffer, position: number): boolean {
  const marker = bytes.subarray(0, MARKER.length);
  if (!marker.equals(MARKER.subarray(0, marker.length))) return false;
  return bytes.length < FRAME_BYTES || bytes.readUIntBE(POSITION_AT, POSITION_BYTES) === position;
}

function readHeader(
  { bytes, path }: SegmentFile,
  owner: LogOwner,
): { epoch: number; size: number } {
  const text = bytes.toString('latin1', 0, MAX_HEADER_BYTES);
  const [, version] = /^banyan-edit-log (\d+) /.exec(text) ?? [];
  if (version && Number(version) !== FORMAT_VERSION) {
    throw new Error(`${path} has format ${version}, and this Banyan reads only ${FORMAT_VERSION}`);
  }
  const [, epoch, size, whose] = /^\S+ \d+ ([1-9]\d*) ([1-9]\d*) ([ -~]+)\n/.exec(text) ?? [];
  if (!version || !whose) throw new LogDamageError(`${path} does not begin with a log header`);
  const ours = `${owner.clusterId} ${owner.namenode}`;
  if (whose !== ours) throw new Error(`${path} is the log of ${whose}, not of ${ours}`);
  return { epoch: Number(epoch), size: Number(size) };
}
