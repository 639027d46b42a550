/**
 * The records of one append to the log in the database. In big-endian:
 *
 *     format (1)  CRC32C of the rest (4)  epoch (4)  position before the first record (6)
 *
 * and then, for each record, the length of its payload (4) and the payload.
 */
import { crc32c } from '@node-rs/crc32';
import type { LogRow } from '../../dbschema/edit-log.js';
import { LogDamageError, type LogRecord } from './log-store.js';

const FORMAT_VERSION = 1;
const CHECKSUM_AT = 1;
const EPOCH_AT = 5;
const PREVIOUS_AT = 9;
const POSITION_BYTES = 6;
const HEADER_BYTES = PREVIOUS_AT + POSITION_BYTES;
const LENGTH_BYTES = 4;

/** It has no records if it only marks where an epoch begins. */
export interface Append {
  readonly epoch: number;
  readonly previous: number;
  readonly records: readonly LogRecord[];
}

export function encodeRow({ epoch, previous, records }: Append): LogRow {
  const size = records.reduce((sum, { payload }) => sum + LENGTH_BYTES + payload.length, 0);
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + size);
  bytes[0] = FORMAT_VERSION;
  bytes.writeUInt32BE(epoch, EPOCH_AT);
  let at = bytes.writeUIntBE(previous, PREVIOUS_AT, POSITION_BYTES);
  for (const { payload } of records) {
    at = bytes.writeUInt32BE(payload.length, at);
    at += payload.copy(bytes, at);
  }
  bytes.writeUInt32BE(crc32c(bytes.subarray(EPOCH_AT)), CHECKSUM_AT);
  return { position: previous + records.length, records: bytes };
}

/** `location` names the log in errors. */
export function decodeRow({ position, records: bytes }: LogRow, location: string): Append {
  const damage = (fault: string) =>
    new LogDamageError(`The row at position ${position} of ${location} ${fault}`);
  if (bytes.length < HEADER_BYTES) throw damage('is cut short');
  if (bytes[0] !== FORMAT_VERSION) {
    throw damage(`has format ${bytes[0]!}, and this Banyan knows only ${FORMAT_VERSION}`);
  }
  if (crc32c(bytes.subarray(EPOCH_AT)) !== bytes.readUInt32BE(CHECKSUM_AT)) {
    throw damage('does not match its checksum');
  }
  const epoch = bytes.readUInt32BE(EPOCH_AT);
  const previous = bytes.readUIntBE(PREVIOUS_AT, POSITION_BYTES);
  const records: LogRecord[] = [];
  for (let at = HEADER_BYTES; at < bytes.length;) {
    const start = at + LENGTH_BYTES;
    at = start + bytes.readUInt32BE(at);
    records.push({
      position: previous + records.length + 1,
      epoch,
      payload: bytes.subarray(start, at),
    });
  }
  if (previous + records.length !== position) throw damage('belongs at another position');
  return { epoch, previous, records };
}
