import type { Socket } from 'node:net';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { ByteReader, ByteWriter } from '../bytes.js';
import { exception, HadoopException } from '../exceptions.js';
import { RpcResponseHeader, SaslMessage } from '../messages/rpc.js';
import type { Caller, ClientId, ResponseEncoder, RpcCall } from './call.js';
import {
  CONTEXT_CALL_ID,
  FrameReader,
  NO_CALL_ID,
  PING_CALL_ID,
  PREAMBLE_LENGTH,
  RPC_MAGIC,
  RPC_VERSION,
  SASL_CALL_ID,
} from './framing.js';
import {
  asRefusalOfCaller,
  checkMagic,
  checkPreambleOptions,
  FatalRpcError,
  HTTP_REFUSAL,
  identifyCaller,
  isHttpRequest,
  type Authorizer,
  type ErrorCode,
} from './handshake.js';
import { NO_CLIENT_ID, readRequestHeader, writeSuccessHeader, type CallHeader } from './headers.js';
import type { MethodTable } from './method-table.js';
import { encoderOf } from './service.js';
import type { Turns } from './turns.js';

export interface ConnectionLimits {
  readonly maxRequestBytes: number;
  /** Reading stops while a connection has this many unanswered calls. */
  readonly maxCallsInFlight: number;
  /** A peer is dropped after this long without finishing its handshake or taking its replies. */
  readonly stallTimeoutMs: number;
}

/** A proxy carries many clients' calls, and those that are held must not keep out the others. */
const MAX_CALLS_OF_PEER = 100_000;
const MAX_HANDSHAKE_FRAME_BYTES = 64 * 1024;
/** Reading stops while this much is waiting for the peer to take it. */
const MAX_UNSENT_BYTES = 2 ** 20;
/** How long one connection may keep the event loop before the others get a turn. */
const TURN_MS = 2;
const CALLS_PER_CLOCK_CHECK = 8;
/** How long a peer has to read the last of what it was sent. */
const LINGER_MS = 1000;
const MAX_ERROR_MESSAGE_LENGTH = 32 * 1024;

const NO_CALL: CallHeader = { callId: NO_CALL_ID, clientId: NO_CLIENT_ID, retryCount: -1 };
const encodeSasl = encoderOf(SaslMessage);

class ServerCall implements RpcCall {
  private answered = false;

  constructor(
    private readonly connection: ServerConnection,
    private readonly header: CallHeader,
    readonly caller: Caller,
    readonly frame: Buffer,
    readonly bodyStart: number,
    readonly bodyEnd: number,
  ) {}

  get clientId(): ClientId {
    return this.header.clientId;
  }

  get callId(): number {
    return this.header.callId;
  }

  get retryCount(): number {
    return this.header.retryCount;
  }

  get isAbandoned(): boolean {
    return this.connection.isClosed;
  }

  reply<T>(encode: ResponseEncoder<T>, value: T): void {
    this.finish();
    this.connection.sendReply(this.header, encode, value);
  }

  fail(error: unknown): void {
    this.finish();
    this.connection.sendFailure(this.header, error);
  }

  private finish(): void {
    if (this.answered) throw new Error(`Call ${this.callId} was answered twice`);
    this.answered = true;
    this.connection.callEnded(this.bodyEnd - this.bodyStart);
  }
}

/** The server's end of one connection: turns frames into calls, and batches their replies. */
export class ServerConnection {
  private stage: 'magic' | 'options' | 'frames' | 'closed' = 'magic';
  private caller: Caller | undefined;
  /** Its calls wait unread until it is known whether the caller may impersonate. */
  private awaitsAuthorization = false;
  private lastHeader = NO_CALL;
  private readonly frames = new FrameReader(MAX_HANDSHAKE_FRAME_BYTES);
  private readonly reader = new ByteReader(this.frames.buffer);
  private readonly out = new ByteWriter(8 * 1024);
  private callsInFlight = 0;
  private bytesInFlight = 0;
  /** Whether `out` will be sent without further prompting. */
  private sendIsDue = false;
  private turnIsDue = false;
  private stallTimer: NodeJS.Timeout | undefined;
  private ending: 'when quiet' | 'when answered' | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly methods: MethodTable,
    private readonly turns: Turns,
    private readonly limits: ConnectionLimits,
    private readonly logger: Logger,
    private readonly authorize: Authorizer,
    private readonly zone: string | undefined,
  ) {
    this.dropIfStalled('did not finish its handshake');
    socket.on('data', (chunk: Buffer) => {
      if (this.stage === 'closed') return;
      this.frames.push(chunk);
      // Input that outruns its turns stays with the kernel.
      if (this.turnIsDue) socket.pause();
      this.scheduleTurn();
    });
    socket.on('drain', () => {
      if (this.stage === 'closed') return;
      this.clearStallTimer();
      this.scheduleTurn();
    });
    // A reset by the peer is routine, and 'close' follows it.
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.stage = 'closed';
      this.clearStallTimer();
    });
  }

  get isClosed(): boolean {
    return this.stage === 'closed';
  }

  /** Goes on serving until no call is in flight or half received. */
  endWhenQuiet(): void {
    this.ending = 'when quiet';
    this.scheduleTurn();
  }

  /** Starts no further call, and ends once those in flight are answered. */
  endWhenAnswered(): void {
    this.ending = 'when answered';
    this.scheduleTurn();
  }

  sendReply<T>(header: CallHeader, encode: ResponseEncoder<T>, value: T): void {
    if (this.stage === 'closed') return;
    const out = this.out;
    const frameStart = out.length;
    try {
      out.int32BE(0);
      writeSuccessHeader(out, header);
      const bodyStart = out.beginDelimited();
      encode(out, value);
      out.endDelimited(bodyStart);
      out.setInt32BE(frameStart, out.length - frameStart - 4);
    } catch (error) {
      out.length = frameStart;
      this.sendFailure(header, error);
    }
    this.scheduleSend();
  }

  sendFailure(header: CallHeader, error: unknown): void {
    if (!(error instanceof HadoopException)) {
      this.logger.error(
        `A call failed: ${(error instanceof Error && error.stack) || String(error)}`,
      );
      this.sendFailure(header, exception('IO', `Internal error: ${describeError(error)}`));
      return;
    }
    if (this.stage === 'closed') return;
    const encoded = RpcResponseHeader.encodeDelimited({
      callId: header.callId >>> 0,
      status: error instanceof FatalRpcError ? 'FATAL' : 'ERROR',
      serverIpcVersionNum: RPC_VERSION,
      exceptionClassName: error.javaClass,
      errorMsg: error.message.slice(0, MAX_ERROR_MESSAGE_LENGTH).toWellFormed(),
      errorDetail: errorCodeOf(error),
      clientId: header.clientId.bytes,
      retryCount: header.retryCount,
    });
    this.out.int32BE(encoded.length);
    this.out.raw(encoded);
    this.scheduleSend();
  }

  callEnded(requestBytes: number): void {
    this.callsInFlight--;
    this.bytesInFlight -= requestBytes;
    if (this.ending || this.socket.isPaused()) this.scheduleTurn();
  }

  private get isSaturated(): boolean {
    const { maxCallsInFlight } = this.limits;
    return (
      this.awaitsAuthorization ||
      this.ending === 'when answered' ||
      this.callsInFlight >= (this.caller?.isPeer ? MAX_CALLS_OF_PEER : maxCallsInFlight) ||
      this.bytesInFlight >= this.limits.maxRequestBytes ||
      this.out.length + this.socket.writableLength >= MAX_UNSENT_BYTES
    );
  }

  private get mayEnd(): boolean {
    if (this.callsInFlight > 0 || this.isClosed) return false;
    const isQuiet = this.frames.unreadBytes + this.socket.readableLength === 0;
    return isQuiet || this.ending === 'when answered';
  }

  /** Handles the frames that have arrived, and sends all their ready replies in one write. */
  private takeTurn(): void {
    this.sendIsDue = true;
    let needsInput: boolean;
    try {
      needsInput = this.readPreamble() ? this.readFrames() : true;
    } catch (error) {
      this.refuse(error);
      return;
    }
    this.send();
    if (this.ending && this.mayEnd) {
      this.endGently();
    } else if (needsInput) {
      if (this.socket.isPaused()) this.socket.resume();
    } else {
      this.socket.pause();
      if (!this.isSaturated) this.scheduleTurn();
    }
  }

  private scheduleTurn(): void {
    if (this.turnIsDue) return;
    this.turnIsDue = true;
    this.turns.request(this.turn);
  }

  private readonly turn = (): void => {
    this.turnIsDue = false;
    if (this.stage !== 'closed') this.takeTurn();
  };

  private readPreamble(): boolean {
    if (this.stage === 'magic') {
      const magic = this.frames.take(RPC_MAGIC.length);
      if (!magic) return false;
      if (isHttpRequest(magic)) {
        this.out.utf8(HTTP_REFUSAL);
        this.close();
        return false;
      }
      checkMagic(magic);
      this.stage = 'options';
    }
    if (this.stage === 'options') {
      const options = this.frames.take(PREAMBLE_LENGTH - RPC_MAGIC.length);
      if (!options) return false;
      checkPreambleOptions(options);
      this.stage = 'frames';
    }
    return true;
  }

  /** Returns false if it stopped early, saturated or out of time. */
  private readFrames(): boolean {
    const deadline = performance.now() + TURN_MS;
    for (let count = 1; !this.isSaturated; count++) {
      if (!this.frames.next()) return true;
      this.readFrame();
      if (count % CALLS_PER_CLOCK_CHECK === 0 && performance.now() > deadline) break;
    }
    return false;
  }

  private readFrame(): void {
    const { buffer, start, end } = this.frames;
    const reader = this.reader.reset(buffer, start, end);
    const header = readRequestHeader(reader, this.lastHeader.clientId);
    this.lastHeader = header;
    if (header.callId < 0) {
      this.readControlFrame(header);
      return;
    }
    if (!this.caller) throw new RangeError('a call came before the connection context');

    const methodEnd = reader.delimitedEnd();
    const handler = this.methods.find(buffer, reader.position, methodEnd);
    reader.position = methodEnd;
    const bodyEnd = reader.delimitedEnd();
    const call = new ServerCall(this, header, this.caller, buffer, reader.position, bodyEnd);
    this.callsInFlight++;
    this.bytesInFlight += bodyEnd - reader.position;
    try {
      handler(call);
    } catch (error) {
      call.fail(error);
    }
  }

  private readControlFrame(header: CallHeader): void {
    if (header.callId === PING_CALL_ID) return;
    if (this.caller) throw new RangeError(`call id ${header.callId} came after the handshake`);
    if (header.callId === SASL_CALL_ID) {
      // Java clients that hold any token offer SASL. Immediate success sends them on without it.
      this.sendReply(header, encodeSasl, { state: 'SUCCESS' });
    } else if (header.callId === CONTEXT_CALL_ID) {
      this.caller = identifyCaller(this.reader.bytes(), this.socket.remoteAddress ?? '', this.zone);
      this.frames.maxFrameBytes = this.limits.maxRequestBytes;
      this.clearStallTimer();
      if (this.caller.realUser !== undefined) this.awaitAuthorization(this.caller);
    } else {
      throw new RangeError(`call id ${header.callId} has no meaning`);
    }
  }

  private awaitAuthorization(caller: Caller): void {
    this.awaitsAuthorization = true;
    this.authorize(caller).then(
      () => {
        this.awaitsAuthorization = false;
        this.scheduleTurn();
      },
      (error: unknown) => {
        if (!this.isClosed) this.refuse(asRefusalOfCaller(error));
      },
    );
  }

  private scheduleSend(): void {
    if (this.sendIsDue) return;
    this.sendIsDue = true;
    queueMicrotask(() => this.send());
  }

  private send(): void {
    this.sendIsDue = false;
    if (this.out.length === 0 || this.stage === 'closed') return;
    this.socket.write(this.out.view());
    // Usually the kernel has taken it all, and the buffer can be used again.
    this.out.clear(this.socket.writableLength > 0);
    if (this.socket.writableLength >= MAX_UNSENT_BYTES)
      this.dropIfStalled('is not reading replies');
  }

  private refuse(error: unknown): void {
    const fatal =
      error instanceof FatalRpcError
        ? error
        : new FatalRpcError('FATAL_INVALID_RPC_HEADER', `Bad RPC frame: ${describeError(error)}`);
    this.logger.warn(`Refused the connection from ${this.peer}: ${fatal.message}`);
    this.sendFailure({ ...this.lastHeader, callId: NO_CALL_ID }, fatal);
    this.close();
  }

  /** Keeps discarding input for a moment, since closing on unread bytes could lose the refusal. */
  private close(): void {
    this.stage = 'closed';
    this.clearStallTimer();
    this.stallTimer = setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
    this.socket.end(this.out.take());
    this.socket.resume();
  }

  /** Closing while the peer still sends would reset the connection, and lose replies on their way. */
  private endGently(): void {
    this.stage = 'closed';
    this.clearStallTimer();
    this.socket.end(() => {
      this.stallTimer = setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
    });
    this.socket.on('data', () => this.stallTimer?.refresh()).resume();
  }

  private dropIfStalled(reason: string): void {
    const unsent = this.socket.writableLength;
    this.stallTimer ??= setTimeout(() => {
      this.stallTimer = undefined;
      if (this.socket.writableLength < unsent) {
        this.dropIfStalled(reason);
        return;
      }
      this.logger.warn(`Dropped the connection from ${this.peer}: it ${reason}`);
      this.socket.destroy();
    }, this.limits.stallTimeoutMs).unref();
  }

  private clearStallTimer(): void {
    clearTimeout(this.stallTimer);
    this.stallTimer = undefined;
  }

  private get peer(): string {
    return `${this.socket.remoteAddress ?? 'unknown'}:${this.socket.remotePort ?? 0}`;
  }
}

function errorCodeOf(error: HadoopException): ErrorCode {
  if (error instanceof FatalRpcError) return error.code;
  if (error.is('NoSuchMethod')) return 'ERROR_NO_SUCH_METHOD';
  if (error.is('NoSuchProtocol')) return 'ERROR_NO_SUCH_PROTOCOL';
  return error.is('RpcServer') ? 'ERROR_RPC_SERVER' : 'ERROR_APPLICATION';
}
