import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { describeError } from '../../logging/errors.js';
import { formatAddress, type Address } from '../address.js';
import { ByteReader } from '../bytes.js';
import { HadoopException } from '../exceptions.js';
import { RpcResponseHeader } from '../messages/rpc.js';
import type { Method } from '../schema.js';
import { openSocket } from '../socket.js';
import { FrameReader, MAX_RESPONSE_BYTES } from './framing.js';
import { encodeCall, encodeHandshake, type CallIdentity } from './requests.js';

export interface RpcClientOptions {
  readonly address: Address;
  /** The protocol named in the handshake. */
  readonly protocol: string;
  readonly user: string;
  /** The connection is given up when connecting, or any one call, takes longer. */
  readonly timeoutMs?: number;
  /** A limit of its own for connecting. */
  readonly connectTimeoutMs?: number;
  /** Closes the connection, also while it is being made. */
  readonly signal?: AbortSignal;
}

/** What a client needs to know of a method. */
export interface Callable<Request, Response> extends Pick<
  Method<Request, Response>,
  'protocol' | 'name' | 'request'
> {
  readonly response: { decode(body: Buffer): Response };
}

/** The connection failed, so whether its unanswered calls took effect is unknown. */
export class ConnectionError extends Error {
  constructor(address: Address, cause: unknown) {
    super(`The connection to ${formatAddress(address)} failed: ${describeError(cause)}`, { cause });
  }
}

interface PendingCall {
  readonly timer: NodeJS.Timeout;
  resolve(body: Buffer): void;
  reject(error: Error): void;
}

const DEFAULT_TIMEOUT_MS = 120_000;

/** One multiplexed Hadoop RPC connection. It neither retries nor reconnects. */
export class RpcClient {
  private readonly frames = new FrameReader(MAX_RESPONSE_BYTES);
  private readonly pending = new Map<number, PendingCall>();
  private readonly clientId = randomBytes(16);
  private nextCallId = 0;
  private failure: Error | undefined;

  private constructor(
    private readonly socket: Socket,
    private readonly options: RpcClientOptions & { readonly timeoutMs: number },
  ) {
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('error', (error) => this.lose(error));
    socket.on('close', () => this.lose('the server closed it'));
    socket.write(encodeHandshake(options.protocol, options.user, this.clientId));
  }

  static async connect(options: RpcClientOptions): Promise<RpcClient> {
    const timeoutMs = options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const { address, connectTimeoutMs = timeoutMs, signal } = options;
    const socket = await openSocket(address, connectTimeoutMs, signal).catch((error: unknown) => {
      throw new ConnectionError(address, error);
    });
    return new RpcClient(socket, { ...options, timeoutMs });
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  /** An identity for a new call, which a caller keeps if it may have to send that call again. */
  newIdentity(): CallIdentity {
    const callId = this.nextCallId;
    this.nextCallId = (callId + 1) & 0x7fffffff;
    return { clientId: this.clientId, callId, retryCount: 0 };
  }

  /** Rejects with the server's `HadoopException`, or with a `ConnectionError`. */
  async call<Request, Response>(
    method: Callable<Request, Response>,
    request: Request,
    identity = this.newIdentity(),
  ): Promise<Response> {
    if (this.failure) throw this.failure;
    if (this.pending.has(identity.callId)) {
      throw new Error(`Call ${identity.callId} is already in flight on this connection`);
    }
    const { timeoutMs } = this.options;
    const frame = encodeCall(identity, method, request);
    const body = await new Promise<Buffer>((resolve, reject) => {
      const giveUp = () => this.lose(`${method.name} got no answer in ${timeoutMs} ms`);
      this.pending.set(identity.callId, { resolve, reject, timer: setTimeout(giveUp, timeoutMs) });
      this.send(frame);
    });
    return method.response.decode(body);
  }

  close(): void {
    this.lose('the client closed it');
  }

  private send(frame: Buffer): void {
    if (this.socket.writableCorked === 0) {
      this.socket.cork();
      process.nextTick(() => this.socket.uncork());
    }
    this.socket.write(frame);
  }

  private receive(chunk: Buffer): void {
    this.frames.push(chunk);
    try {
      while (this.isOpen && this.frames.next()) this.readReply();
    } catch (error) {
      this.lose(`its reply is not Hadoop RPC (${describeError(error)})`);
    }
  }

  private readReply(): void {
    const reader = new ByteReader(this.frames.buffer, this.frames.start, this.frames.end);
    const header = RpcResponseHeader.decode(reader.bytes());
    const remoteError = () =>
      new HadoopException(header.exceptionClassName ?? '', header.errorMsg ?? '');
    if (header.status === 'FATAL') {
      this.failAll(remoteError());
      return;
    }
    const call = this.pending.get(header.callId);
    if (!call) throw new Error(`it answers the unknown call ${header.callId}`);
    if (header.status === 'SUCCESS') call.resolve(reader.bytes());
    else call.reject(remoteError());
    clearTimeout(call.timer);
    this.pending.delete(header.callId);
  }

  private lose(cause: unknown): void {
    this.failAll(new ConnectionError(this.options.address, cause));
  }

  private failAll(error: Error): void {
    this.failure ??= error;
    this.socket.destroy();
    for (const call of this.pending.values()) {
      clearTimeout(call.timer);
      call.reject(this.failure);
    }
    this.pending.clear();
  }
}
