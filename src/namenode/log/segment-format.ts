/**
 * A segment file is a header line, then records, then the zeros that it was preallocated with.
 * A record is, in big-endian:
 *
 *     marker (4)  CRC32C of the rest (4)  payload length (4)  epoch (4)  lead (2)  position (6)
 *
 * and then its payload. The lead is the number of records before it in the same write. A seal is a
 * record of epoch 0 with no payload.
 */
import { crc32c } from '@node-rs/crc32';
import { LogDamageError, type LogRecord } from './log-store.js';

const FORMAT_VERSION = 1;
/** It is not valid UTF-8, so no name can contain it. */
const MARKER = Buffer.of(0xff, 0xba, 0x4e, 0xfe);
const CHECKED_FROM = 8;
export const FRAME_BYTES = 24;
const LEAD_AT = 16;
const MAX_LEAD = 0xffff;
const POSITION_BYTES = 6;
const POSITION_AT = FRAME_BYTES - POSITION_BYTES;
const MAX_HEADER_BYTES = 512;
const SEAL_EPOCH = 0;
/** The least that a disk writes whole. */
const SECTOR_BYTES = 512;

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

export function sizeOfRecord({ payload }: LogRecord): number {
  return FRAME_BYTES + payload.length;
}

/** Writes all of a record but what `finishWrite` adds. */
export function putRecord(
  { position, epoch, payload }: LogRecord,
  bytes: Buffer,
  at: number,
): void {
  bytes.set(MARKER, at);
  bytes.writeUInt32BE(payload.length, at + 8);
  bytes.writeUInt32BE(epoch, at + 12);
  bytes.writeUIntBE(position, at + POSITION_AT, POSITION_BYTES);
  bytes.set(payload, at + FRAME_BYTES);
}

/** Gives the records of one write their leads and checksums, and returns where that write ends. */
export function finishWrite(bytes: Buffer, start: number, limit: number): number {
  let at = start;
  for (let lead = 0; at < limit && lead <= MAX_LEAD; lead++) {
    const end = at + FRAME_BYTES + bytes.readUInt32BE(at + 8);
    bytes.writeUInt16BE(lead, at + LEAD_AT);
    bytes.writeUInt32BE(crc32c(bytes.subarray(at + CHECKED_FROM, end)), at + 4);
    at = end;
  }
  return at;
}

/** Ends a segment, once the one that begins at `next` exists. */
export function sealBefore(next: number): LogRecord {
  return { position: next, epoch: SEAL_EPOCH, payload: Buffer.alloc(0) };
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
    const [later] = recordsAfter(bytes, offset, next);
    if (!later) break;
    if (later.position > flushed + 1) {
      const lost = Math.max(next, flushed + 1);
      const { firstOfWrite } = later;
      // One write is in flight at a time, so a crash can leave holes only in the last.
      const isInLastWrite =
        firstOfWrite > flushed &&
        firstOfWrite <= lost &&
        [...recordsAfter(bytes, offset, next)].every((each) => each.firstOfWrite === firstOfWrite);
      if (!isInLastWrite || !hasUnwrittenSector(bytes, offset, later.offset)) {
        return damage(`record ${lost} is unreadable, yet record ${later.position} follows it`);
      }
      // None of it is replayed, so that a recovery that is interrupted comes to the same verdict.
      while (records.length > 0 && records.at(-1)!.position >= firstOfWrite) records.pop();
      next = firstOfWrite;
      return endingIn('torn');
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

/** What a torn write leaves in a preallocated file, and a flipped bit does not. */
function hasUnwrittenSector(bytes: Buffer, start: number, end: number): boolean {
  for (let from = start; from < end;) {
    const sectorEnd = from - (from % SECTOR_BYTES) + SECTOR_BYTES;
    if (bytes.subarray(from, sectorEnd).every((byte) => byte === 0)) return true;
    from = sectorEnd;
  }
  return false;
}

function* recordsAfter(
  bytes: Buffer,
  from: number,
  position: number,
): Generator<{ offset: number; position: number; firstOfWrite: number }> {
  for (let at = bytes.indexOf(MARKER, from); at >= 0; at = bytes.indexOf(MARKER, at + 1)) {
    const record = decodeRecord(bytes, at);
    if (!record || record.position <= position) continue;
    const firstOfWrite = record.position - bytes.readUInt16BE(at + LEAD_AT);
    yield { offset: at, position: record.position, firstOfWrite };
  }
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
