/** The bytes that a client sends. */
import { ByteWriter } from '../bytes.js';
import { ConnectionContext, MethodHeader } from '../messages/rpc.js';
import { AUTH_NONE, CONTEXT_CALL_ID, RPC_MAGIC, RPC_VERSION } from './framing.js';
import { writeRequestHeader, type CallIdentity } from './headers.js';

const DEFAULT_SERVICE_CLASS = 0;
const PROTOCOL_VERSION = 1;

export type { CallIdentity };

export interface MethodName {
  readonly protocol: string;
  readonly name: string;
}

/** What it takes to send a method's calls. */
export interface Sendable<Request> extends MethodName {
  /** A request that is encoded in pieces is sent without a copy, so they must not change. */
  readonly request: { encodeDelimited(request: Request): Buffer | Buffer[] };
}

const methodHeaders = new WeakMap<MethodName, Buffer>();

function writeFrame(out: ByteWriter, identity: CallIdentity, ...messages: Buffer[]): void {
  const start = out.length;
  out.int32BE(0);
  writeRequestHeader(out, identity);
  for (const message of messages) out.raw(message);
  out.setInt32BE(start, out.length - start - 4);
}

/** The preamble and the connection context. Neither gets a reply. */
export function encodeHandshake(
  protocol: string,
  user: string,
  clientId: Buffer,
  { realUser, zone }: { realUser?: string; zone?: string | undefined } = {},
): Buffer {
  const out = new ByteWriter();
  out.raw(RPC_MAGIC);
  out.raw(Buffer.of(RPC_VERSION, DEFAULT_SERVICE_CLASS, AUTH_NONE));
  const context = ConnectionContext.encodeDelimited({
    userInfo: { effectiveUser: user, realUser },
    protocol,
    banyanZone: zone,
  });
  writeFrame(out, { clientId, callId: CONTEXT_CALL_ID, retryCount: -1 }, context);
  return out.view();
}

/** After its length. */
export function encodeMethodHeader(method: MethodName): Buffer {
  let header = methodHeaders.get(method);
  if (!header) {
    header = MethodHeader.encodeDelimited({
      methodName: method.name,
      declaringClassProtocolName: method.protocol,
      clientProtocolVersion: PROTOCOL_VERSION,
    });
    methodHeaders.set(method, header);
  }
  return header;
}

/**
 * Returns the pieces of a request that has them, which must be sent right after `out`. It writes
 * nothing if the request cannot be encoded.
 */
export function writeCall<Request>(
  out: ByteWriter,
  identity: CallIdentity,
  method: Sendable<Request>,
  request: Request,
): Buffer[] | undefined {
  const encoded = method.request.encodeDelimited(request);
  if (!Array.isArray(encoded)) {
    writeFrame(out, identity, encodeMethodHeader(method), encoded);
    return undefined;
  }
  const start = out.length;
  writeFrame(out, identity, encodeMethodHeader(method));
  const followingBytes = encoded.reduce((sum, piece) => sum + piece.length, 0);
  out.setInt32BE(start, out.length - start - 4 + followingBytes);
  return encoded;
}
