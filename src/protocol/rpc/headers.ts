/** The headers on every call's path, read and written without protobufjs. */
import { holdsBytes, type ByteReader, type ByteWriter } from '../bytes.js';
import { RpcKind, RpcOperation } from '../messages/rpc.js';
import { CLIENT_ID_BYTES, type ClientId } from './call.js';
import { RPC_VERSION } from './framing.js';

/** Connections keep the last client that they heard from, as it rarely changes. */
export interface KnownClient extends ClientId {
  /** Fields 2, 3 and 7 of a successful reply's header: status, version and this id. */
  readonly successFields: Buffer;
}

export function clientIdOf(bytes: Buffer): KnownClient {
  const successFields = Buffer.of(0x10, 0, 0x18, RPC_VERSION, 0x3a, bytes.length, ...bytes);
  return { bytes: Buffer.from(bytes), hex: bytes.toString('hex'), successFields };
}

export const NO_CLIENT_ID = clientIdOf(Buffer.alloc(0));

export interface CallHeader {
  readonly callId: number;
  readonly clientId: KnownClient;
  readonly retryCount: number;
}

/** Reads a delimited `RpcRequestHeader`. */
export function readRequestHeader(reader: ByteReader, likelyClientId: KnownClient): CallHeader {
  const end = reader.delimitedEnd();
  let callId: number | undefined;
  let clientId: KnownClient | undefined;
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

function readClientId(reader: ByteReader, likely: KnownClient): KnownClient {
  const end = reader.delimitedEnd();
  const start = reader.position;
  reader.position = end;
  if (holdsBytes(reader.buffer, start, end, likely.bytes)) return likely;
  if (end === start) return NO_CLIENT_ID;
  if (end - start !== CLIENT_ID_BYTES) {
    throw new RangeError(`a client id has ${CLIENT_ID_BYTES} bytes, not ${end - start}`);
  }
  return clientIdOf(reader.buffer.subarray(start, end));
}

/** Writes a delimited `RpcResponseHeader` with status SUCCESS. */
export function writeSuccessHeader(out: ByteWriter, call: CallHeader): void {
  const start = out.beginDelimited();
  out.varintField(1, call.callId >>> 0);
  out.raw(call.clientId.successFields);
  out.varintField(8, asSint32(call.retryCount));
  out.endDelimited(start);
}

function asSint32(value: number): number {
  return ((value << 1) ^ (value >> 31)) >>> 0;
}

/** What a server knows a call by. Sending it again marks a retry. */
export interface CallIdentity {
  readonly clientId: Buffer;
  readonly callId: number;
  readonly retryCount: number;
}

/** Writes a delimited `RpcRequestHeader`. */
export function writeRequestHeader(out: ByteWriter, call: CallIdentity): void {
  const start = out.beginDelimited();
  out.varintField(1, RpcKind.values.RPC_PROTOCOL_BUFFER);
  out.varintField(2, RpcOperation.values.RPC_FINAL_PACKET);
  out.varintField(3, asSint32(call.callId));
  out.bytesField(4, call.clientId);
  out.varintField(5, asSint32(call.retryCount));
  out.endDelimited(start);
}

/**
 * Reads a delimited `RpcResponseHeader` and returns its call id, if it begins as those of successes
 * do. Otherwise it leaves the reader where it was.
 */
export function readSuccessHeader(reader: ByteReader): number | undefined {
  const start = reader.position;
  const end = reader.delimitedEnd();
  const callId = reader.varint() === 0x08 ? reader.varint() : undefined;
  const isSuccess = callId !== undefined && reader.varint() === 0x10 && reader.varint() === 0;
  reader.position = isSuccess ? end : start;
  return isSuccess ? callId : undefined;
}
