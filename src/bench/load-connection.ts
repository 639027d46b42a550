/**
 * A connection that keeps a fixed number of operations in flight. It shares cores with the server
 * that it measures, so it makes one write per read and creates no promise or message per call.
 */
import { randomBytes } from 'node:crypto';
import { connect, type Socket } from 'node:net';
import { describeError } from '../logging/errors.js';
import type { Address } from '../protocol/address.js';
import { ByteReader, ByteWriter } from '../protocol/bytes.js';
import { ClientProtocol } from '../protocol/messages/client-protocol.js';
import { RpcResponseHeader, RpcStatus } from '../protocol/messages/rpc.js';
import { ConnectionError } from '../protocol/rpc/client.js';
import { FrameReader } from '../protocol/rpc/framing.js';
import { encodeHandshake } from '../protocol/rpc/requests.js';
import type { Step } from './operations.js';
import { CallFramer } from './request-template.js';
import type { Tally } from './tally.js';

export interface ConnectionOptions {
  readonly address: Address;
  readonly user: string;
  readonly inFlight: number;
  /** The connection is given up after this long without a reply. */
  readonly timeoutMs: number;
}

export const NO_MORE = -1;

/** The work that connections share. */
export interface Work {
  readonly steps: readonly Step[];
  readonly tally: Tally;
  /** The number of the next file to work on, or NO_MORE. */
  nextIndex(now: number): number;
}

/** The place of one operation in flight. Its call ids are its position, modulo `inFlight`. */
interface Slot {
  callId: number;
  index: number;
  step: number;
  startedAt: number;
  fileId: number;
}

const READ_BUFFER_BYTES = 64 * 1024;
const MAX_REPLY_BYTES = 2 ** 20;
const LAST_CALL_ID = 2 ** 31 - 1;
const CALL_ID_TAG = 0x08;
const STATUS_TAG = 0x10;

export class LoadConnection {
  /** Resolves when the work has run out, or with the error that ended the connection. */
  readonly finished: Promise<Error | undefined>;
  private finish!: (failure: Error | undefined) => void;

  private readonly socket: Socket;
  private readonly watchdog: NodeJS.Timeout;
  private readonly framer: CallFramer;
  private readonly frames = new FrameReader(MAX_REPLY_BYTES);
  private readonly out = new ByteWriter(READ_BUFFER_BYTES);
  private readBuffer = Buffer.allocUnsafe(READ_BUFFER_BYTES);
  private readonly reader = new ByteReader(this.readBuffer);
  private readonly slots: Slot[];
  private busySlots = 0;
  private isClosed = false;

  constructor(
    private readonly options: ConnectionOptions,
    private readonly work: Work,
  ) {
    const { address, user, inFlight, timeoutMs } = options;
    const clientId = randomBytes(16);
    this.finished = new Promise((resolve) => (this.finish = resolve));
    this.framer = new CallFramer(clientId);
    this.slots = Array.from({ length: inFlight }, (_, callId) => ({
      callId,
      index: NO_MORE,
      step: 0,
      startedAt: 0,
      fileId: 0,
    }));
    this.watchdog = setTimeout(() => this.lose(`no answer in ${timeoutMs} ms`), timeoutMs);
    this.socket = connect({
      ...address,
      noDelay: true,
      onread: { buffer: () => this.freeReadBuffer(), callback: (length) => this.receive(length) },
    });
    this.socket.on('error', (error) => this.lose(error));
    this.socket.on('close', () => this.lose('the server closed it'));
    this.socket.on('connect', () => {
      this.out.raw(encodeHandshake(ClientProtocol.name, user, clientId));
      const now = performance.now();
      for (const slot of this.slots) this.startOperation(slot, now);
      this.flush();
    });
  }

  /** The same buffer again, unless it still holds part of a reply. */
  private freeReadBuffer(): Buffer {
    if (this.frames.unreadBytes > 0) this.readBuffer = Buffer.allocUnsafe(READ_BUFFER_BYTES);
    return this.readBuffer;
  }

  private receive(length: number): boolean {
    const now = performance.now();
    this.frames.push(this.readBuffer.subarray(0, length));
    try {
      while (!this.isClosed && this.frames.next()) this.readReply(now);
    } catch (error) {
      this.lose(`its reply is not Hadoop RPC (${describeError(error)})`);
    }
    if (!this.isClosed) this.flush();
    return true;
  }

  private readReply(now: number): void {
    const reader = this.reader.reset(this.frames.buffer, this.frames.start, this.frames.end);
    const headerEnd = reader.delimitedEnd();
    const headerStart = reader.position;
    let callId = -1;
    let status = -1;
    while (reader.position < headerEnd) {
      const tag = reader.varint();
      if (tag === CALL_ID_TAG) callId = reader.varint();
      else if (tag === STATUS_TAG) status = reader.varint();
      else reader.skipField(tag);
    }
    if (status === RpcStatus.values.FATAL) {
      this.lose(describeException(reader.buffer, headerStart, headerEnd));
      return;
    }

    const slot = this.slots[callId % this.slots.length];
    if (slot?.callId !== callId || slot.index === NO_MORE) {
      throw new Error(`it answers the unknown call ${callId}`);
    }
    if (status === RpcStatus.values.SUCCESS) {
      reader.end = reader.delimitedEnd();
      this.advance(slot, this.work.steps[slot.step]!.check(reader, slot), now);
    } else {
      this.advance(slot, describeException(reader.buffer, headerStart, headerEnd), now);
    }
  }

  private advance(slot: Slot, fault: string | undefined, now: number): void {
    if (fault !== undefined) {
      this.countFault(slot, fault);
    } else if (++slot.step < this.work.steps.length) {
      this.writeCall(slot);
      return;
    } else {
      this.work.tally.succeed(now - slot.startedAt);
    }
    this.busySlots--;
    this.startOperation(slot, now);
  }

  private countFault({ step, index }: Slot, fault: string): void {
    const { request, paths } = this.work.steps[step]!;
    this.work.tally.fail(() => `${request.methodName} ${paths.at(index)}: ${fault}`);
  }

  private startOperation(slot: Slot, now: number): void {
    slot.index = this.work.nextIndex(now);
    if (slot.index === NO_MORE) return;
    slot.step = 0;
    slot.startedAt = now;
    this.busySlots++;
    this.writeCall(slot);
  }

  private writeCall(slot: Slot): void {
    // A server takes a repeated id for a retry, so ids come round again only when they run out.
    const stride = this.slots.length;
    slot.callId = slot.callId > LAST_CALL_ID - stride ? slot.callId % stride : slot.callId + stride;
    const frameStart = this.framer.begin(this.out, slot.callId);
    this.work.steps[slot.step]!.request.write(this.out, slot.index, slot.fileId);
    this.framer.end(this.out, frameStart);
  }

  private flush(): void {
    if (this.busySlots === 0) {
      this.close(undefined);
      return;
    }
    this.watchdog.refresh();
    if (this.out.length > 0) this.socket.write(this.out.take());
  }

  private lose(cause: unknown): void {
    if (this.isClosed) return;
    const failure = new ConnectionError(this.options.address, cause);
    this.work.tally.fail(() => failure.message, Math.max(1, this.busySlots));
    this.close(failure);
  }

  private close(failure: Error | undefined): void {
    this.isClosed = true;
    clearTimeout(this.watchdog);
    this.socket.destroy();
    this.finish(failure);
  }
}

function describeException(buffer: Buffer, headerStart: number, headerEnd: number): string {
  const { exceptionClassName, errorMsg } = RpcResponseHeader.decode(buffer, headerStart, headerEnd);
  // HDFS appends a stack trace.
  const [firstLine] = (errorMsg ?? '').split('\n', 1);
  return `${exceptionClassName ?? 'An unnamed exception'}: ${firstLine ?? ''}`;
}
