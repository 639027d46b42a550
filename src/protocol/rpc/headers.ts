/** The two headers on every call's path, read and written without protobufjs. */
import { holdsBytes, type ByteReader, type ByteWriter } from '../bytes.js';
import { RpcKind } from '../messages/rpc.js';
import { RPC_VERSION } from './framing.js';

const CLIENT_ID_BYTES = 16;

/** A client id in both forms. Connections keep the last one, as it rarely changes. */
export interface ClientId {
  readonly bytes: Buffer;
  readonly hex: string;
}

export const NO_CLIENT_ID: ClientId = { bytes: Buffer.alloc(0), hex: '' };

export interface CallHeader {
  readonly callId: number;
  readonly clientId: ClientId;
  readonly retryCount: number;
}

/** Reads a delimited `RpcRequestHeader`. */
export function readRequestHeader(reader: ByteReader, likelyClientId: ClientId): CallHeader {
  const end = reader.delimitedEnd();
  let callId: number | undefined;
  let clientId: ClientId | undefined;
  let retryCount = -1;
  while (reader.position < end) {
    const tag = reader.varint();
    if (tag === 0x08) {
      if (reader.varint() !== RpcKind.values.RPC_PROTOCOL_BUFFER) {
        throw new RangeError('only protobuf calls are served');
      }
    } else if (tag === 0x18) callId = readSint32(reader);
    else if (tag === 0x22) clientId = readClientId(reader, likelyClientId);
    else if (tag === 0x28) retryCount = readSint32(reader);
    else reader.skipField(tag);
  }
  if (reader.position !== end) throw new RangeError('a field runs past the end of the header');
  if (callId === undefined || !clientId) throw new RangeError('it has no call id or client id');
  return { callId, clientId, retryCount };
}

function readSint32(reader: ByteReader): number {
  const value = reader.varint();
  return (value >>> 1) ^ -(value & 1);
}

function readClientId(reader: ByteReader, likely: ClientId): ClientId {
  const end = reader.delimitedEnd();
  const start = reader.position;
  reader.position = end;
  if (holdsBytes(reader.buffer, start, end, likely.bytes)) return likely;
  if (end === start) return NO_CLIENT_ID;
  if (end - start !== CLIENT_ID_BYTES) {
    throw new RangeError(`a client id has ${CLIENT_ID_BYTES} bytes, not ${end - start}`);
  }
  const bytes = Buffer.from(reader.buffer.subarray(start, end));
  return { bytes, hex: bytes.toString('hex') };
}

/** Writes a delimited `RpcResponseHeader` with status SUCCESS. */
export function writeSuccessHeader(out: ByteWriter, call: CallHeader): void {
  const start = out.beginDelimited();
  out.byte(0x08);
  out.varint(call.callId >>> 0);
  out.byte(0x10);
  out.byte(0);
  out.byte(0x18);
  out.byte(RPC_VERSION);
  out.byte(0x3a);
  out.byte(call.clientId.bytes.length);
  out.raw(call.clientId.bytes);
  out.byte(0x40);
  out.zigzag(call.retryCount);
  out.endDelimited(start);
}
