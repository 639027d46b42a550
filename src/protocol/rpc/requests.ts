/** The bytes that a client sends. */
import { ConnectionContext, MethodHeader, RpcRequestHeader } from '../messages/rpc.js';
import type { Method } from '../schema.js';
import { AUTH_NONE, CONTEXT_CALL_ID, RPC_MAGIC, RPC_VERSION } from './framing.js';

const DEFAULT_SERVICE_CLASS = 0;
const PROTOCOL_VERSION = 1;

/** What a server knows a call by. Sending it again marks a retry. */
export interface CallIdentity {
  readonly clientId: Buffer;
  readonly callId: number;
  readonly retryCount: number;
}

function frame(identity: CallIdentity, ...messages: Buffer[]): Buffer {
  const header = RpcRequestHeader.encodeDelimited({
    rpcKind: 'RPC_PROTOCOL_BUFFER',
    rpcOp: 'RPC_FINAL_PACKET',
    ...identity,
  });
  const bytes = Buffer.concat([Buffer.alloc(4), header, ...messages]);
  bytes.writeUInt32BE(bytes.length - 4);
  return bytes;
}

/** The preamble and the connection context. Neither gets a reply. */
export function encodeHandshake(protocol: string, user: string, clientId: Buffer): Buffer {
  return Buffer.concat([
    RPC_MAGIC,
    Buffer.of(RPC_VERSION, DEFAULT_SERVICE_CLASS, AUTH_NONE),
    frame(
      { clientId, callId: CONTEXT_CALL_ID, retryCount: -1 },
      ConnectionContext.encodeDelimited({ userInfo: { effectiveUser: user }, protocol }),
    ),
  ]);
}

export function encodeMethodHeader(
  method: Pick<Method<never, never>, 'protocol' | 'name'>,
): Buffer {
  return MethodHeader.encodeDelimited({
    methodName: method.name,
    declaringClassProtocolName: method.protocol,
    clientProtocolVersion: PROTOCOL_VERSION,
  });
}

export function encodeCall<Request>(
  identity: CallIdentity,
  method: Pick<Method<Request, unknown>, 'protocol' | 'name' | 'request'>,
  request: Request,
): Buffer {
  return frame(identity, encodeMethodHeader(method), method.request.encodeDelimited(request));
}
