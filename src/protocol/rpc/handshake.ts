/** Checks on what a client sends before its first call. */
import { describeError } from '../../logging/errors.js';
import { parseZone } from '../../settings/zone-names.js';
import { GreetingProtocol } from '../banyan/peer-protocol.js';
import { exception, HadoopException, type ExceptionKind } from '../exceptions.js';
import { DatanodeProtocol } from '../messages/datanode-protocol.js';
import { ConnectionContext, MethodHeader, type RpcErrorCode } from '../messages/rpc.js';
import type { ValueOf } from '../schema.js';
import { PEER_USER, type Caller } from './call.js';
import { AUTH_NONE, AUTH_SASL, RPC_MAGIC, RPC_VERSION } from './framing.js';

export type ErrorCode = ValueOf<typeof RpcErrorCode>;

export const MAX_USER_NAME_BYTES = 1024;

/** A fault that ends the whole connection. */
export class FatalRpcError extends HadoopException {
  constructor(
    readonly code: ErrorCode,
    message: string,
    kind: ExceptionKind = 'RpcServer',
  ) {
    super(exception(kind, message).javaClass, message);
  }
}

export const HTTP_REFUSAL =
  'HTTP/1.1 404 Not Found\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n' +
  "This is Banyan's Hadoop RPC port. It does not speak HTTP; try the HTTP port.\r\n";

export function isHttpRequest(magic: Buffer): boolean {
  return magic.toString('latin1') === 'GET ';
}

export function checkMagic(magic: Buffer): void {
  if (magic.equals(RPC_MAGIC)) return;
  throw new FatalRpcError(
    'FATAL_VERSION_MISMATCH',
    `This is not Hadoop RPC: the connection began with 0x${magic.toString('hex')}, not "hrpc"`,
    'VersionMismatch',
  );
}

/** Checks the three bytes that follow the magic: version, service class and authentication. */
export function checkPreambleOptions([version, , auth]: Buffer): void {
  if (version !== RPC_VERSION) {
    throw new FatalRpcError(
      'FATAL_VERSION_MISMATCH',
      `Server IPC version ${RPC_VERSION} cannot communicate with client version ${version ?? 0}`,
      'VersionMismatch',
    );
  }
  if (auth !== AUTH_NONE && auth !== AUTH_SASL) {
    throw new FatalRpcError('FATAL_UNAUTHORIZED', `Unknown authentication protocol ${auth ?? 0}`);
  }
}

export interface Identity {
  readonly caller: Caller;
  /** Whose share of the server the connection uses. A job must not take that of its user's DataNodes. */
  readonly party: string;
}

export function identifyCaller(context: Buffer, address: string, ownZone?: string): Identity {
  const { userInfo, protocol, banyanZone } = ConnectionContext.decode(context);
  const { effectiveUser: user, realUser } = userInfo ?? {};
  if (!user) throw unauthorized('The connection context names no user');
  if ([user, realUser ?? ''].some((name) => Buffer.byteLength(name) > MAX_USER_NAME_BYTES)) {
    throw unauthorized(`The user name is longer than ${MAX_USER_NAME_BYTES} bytes`);
  }
  const zone = parseZone(banyanZone) ?? ownZone;
  return {
    caller: { user, realUser: realUser === '' ? undefined : realUser, address, zone },
    party: protocol === DatanodeProtocol.name ? `${user}:datanodes` : user,
  };
}

/** For a call as `PEER_USER` on a connection that has yet to show the secret. */
export function checkIsGreeting(methodHeader: Buffer): void {
  if (MethodHeader.decode(methodHeader).declaringClassProtocolName === GreetingProtocol.name)
    return;
  throw unauthorized(`The name ${PEER_USER} is for the cluster's own processes`);
}

/** Resolves if a caller's real user may act for its user. */
export type Authorizer = (caller: Caller) => Promise<void>;

export const forbidImpersonation: Authorizer = ({ user, realUser = '' }) =>
  Promise.reject(unauthorized(`User: ${realUser} is not allowed to impersonate ${user}`));

/** Ends the connection of a caller that was not authorized, for good or only for now. */
export function asRefusalOfCaller(error: unknown): FatalRpcError {
  const mayPass = error instanceof HadoopException && error.is('Retriable');
  const kind = mayPass ? 'Retriable' : 'Authorization';
  return new FatalRpcError('FATAL_UNAUTHORIZED', describeError(error), kind);
}

function unauthorized(message: string): FatalRpcError {
  return new FatalRpcError('FATAL_UNAUTHORIZED', message, 'Authorization');
}
