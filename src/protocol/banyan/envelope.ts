/** `ForwardedCall` without protobufjs, as every call through a proxy is one. */
import { ByteReader, ByteWriter } from '../bytes.js';
import {
  CLIENT_ID_BYTES,
  type Caller,
  type ClientId,
  type Forwarding,
  type RpcCall,
} from '../rpc/call.js';
import { encodeMethodHeader, type MethodName } from '../rpc/requests.js';
import { CallOrigin } from './peer-protocol.js';

type Body = Pick<RpcCall, 'frame' | 'bodyStart' | 'bodyEnd'>;

export interface Origin {
  readonly caller: Caller;
  readonly clientId: ClientId;
}

export interface Envelope extends Origin, Body, Forwarding {
  readonly callId: number;
  readonly retryCount: number;
  readonly ticket: number;
}

export interface OutgoingEnvelope extends Envelope {
  readonly method: MethodName;
}

export interface IncomingEnvelope extends Envelope {
  /** Where the method's header is in `frame`. */
  readonly methodStart: number;
  readonly methodEnd: number;
}

const MAX_KNOWN_ORIGINS = 4096;
const FOUND_AT_TAG = 9 * 8 + 2;

const out = new ByteWriter(4096);
const encodedOrigins = new WeakMap<Caller, { clientId: ClientId; bytes: Buffer }>();
const knownOrigins = new Map<string, Origin>();

/** The bytes come after their length, and last until the next envelope is encoded. */
export function encodeEnvelope(envelope: OutgoingEnvelope): Buffer {
  out.clear(false);
  const start = out.beginDelimited();
  writeHead(out, envelope);
  out.raw(envelope.frame, envelope.bodyStart, envelope.bodyEnd);
  writeTail(out, envelope);
  out.endDelimited(start);
  return out.view();
}

/** The same bytes in pieces, for a call that is too large to copy. */
export function encodeLargeEnvelope(envelope: OutgoingEnvelope): Buffer[] {
  const [length, head, tail] = [new ByteWriter(), new ByteWriter(), new ByteWriter()];
  const body = envelope.frame.subarray(envelope.bodyStart, envelope.bodyEnd);
  writeHead(head, envelope);
  writeTail(tail, envelope);
  length.varint(head.length + body.length + tail.length);
  return [length.view(), head.view(), body, tail.view()];
}

function writeHead(to: ByteWriter, envelope: OutgoingEnvelope): void {
  to.bytesField(1, encodeOrigin(envelope));
  to.varint(2 * 8 + 2);
  to.raw(encodeMethodHeader(envelope.method));
  to.varint(3 * 8 + 2);
  to.varint(envelope.bodyEnd - envelope.bodyStart);
}

function writeTail(to: ByteWriter, envelope: OutgoingEnvelope): void {
  to.varintField(4, envelope.callId);
  to.varintField(5, envelope.retryCount);
  to.varintField(6, envelope.mountVersion);
  to.varintField(7, envelope.hops);
  to.varintField(8, envelope.ticket);
  if (envelope.foundAt !== undefined) {
    to.varint(FOUND_AT_TAG);
    to.string(envelope.foundAt);
  }
}

function encodeOrigin({ caller, clientId }: Origin): Buffer {
  const known = encodedOrigins.get(caller);
  if (known?.clientId === clientId) return known.bytes;
  const { user, address, realUser, zone } = caller;
  const bytes = CallOrigin.encode({ user, address, clientId: clientId.bytes, realUser, zone });
  encodedOrigins.set(caller, { clientId, bytes });
  return bytes;
}

/** Throws unless the fields come in order. Any that follow the last are passed over. */
export function readEnvelope({ frame, bodyStart: start, bodyEnd: end }: Body): IncomingEnvelope {
  const reader = new ByteReader(frame, start, end);
  const originEnd = afterTag(reader, 1, 2).delimitedEnd();
  const { caller, clientId } = originAt(frame, reader.position, originEnd);
  reader.position = originEnd;
  const methodEnd = afterTag(reader, 2, 2).delimitedEnd();
  const methodStart = reader.position;
  reader.position = methodEnd;
  const bodyEnd = afterTag(reader, 3, 2).delimitedEnd();
  const bodyStart = reader.position;
  reader.position = bodyEnd;
  return {
    caller,
    clientId,
    frame,
    methodStart,
    methodEnd,
    bodyStart,
    bodyEnd,
    callId: afterTag(reader, 4, 0).varint() & 0x7fffffff,
    retryCount: afterTag(reader, 5, 0).varint(),
    mountVersion: afterTag(reader, 6, 0).varint(),
    hops: afterTag(reader, 7, 0).varint(),
    ticket: afterTag(reader, 8, 0).varint(),
    foundAt: !reader.atEnd && reader.varint() === FOUND_AT_TAG ? reader.string() : undefined,
  };
}

function afterTag(reader: ByteReader, field: number, wireType: number): ByteReader {
  if (reader.varint() !== field * 8 + wireType) throw new RangeError(`field ${field} is missing`);
  return reader;
}

function originAt(frame: Buffer, start: number, end: number): Origin {
  const key = frame.toString('latin1', start, end);
  let origin = knownOrigins.get(key);
  if (origin) return origin;
  const { user, address, clientId, realUser, zone } = CallOrigin.decode(frame, start, end);
  if (clientId.length !== CLIENT_ID_BYTES) throw new RangeError('the client id is malformed');
  origin = {
    caller: { user, realUser, address, zone },
    clientId: { bytes: Buffer.from(clientId), hex: clientId.toString('hex') },
  };
  if (knownOrigins.size >= MAX_KNOWN_ORIGINS) knownOrigins.clear();
  knownOrigins.set(key, origin);
  return origin;
}
