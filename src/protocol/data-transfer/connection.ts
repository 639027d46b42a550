import type { Socket } from 'node:net';
import { formatAddress, type Address } from '../address.js';
import type { Message } from '../schema.js';
import { openSocket } from '../socket.js';
import { freeBuffer } from './free-buffer.js';

/** The peer closed the connection, broke it or kept silent for too long. */
export class PeerLostError extends Error {}

export interface TransferTimeouts {
  /** The longest wait for the next piece of input, or for connecting. */
  readonly readMs: number;
  /** The longest wait for the peer to take one piece of output. */
  readonly writeMs: number;
}

/** Reading stops at this much unread input, unless more is being waited for. */
const READ_AHEAD_BYTES = 2 ** 20;
const MAX_MESSAGE_BYTES = 2 ** 18;
const MAX_LENGTH_PREFIX_BYTES = 3;
/** How long a peer has to read our last words. */
const LINGER_MS = 1000;

/** A data transfer socket, with bounded input, backpressure and timeouts. One reader at a time. */
export class TransferConnection {
  readonly peer: string;
  /** The unread input is `input` from `start` on, and then `arrivals`. */
  private input: Buffer = Buffer.alloc(0);
  private start = 0;
  /** Joined only when they are needed, so that a byte is copied once. */
  private arrivals: Buffer[] = [];
  private unread = 0;
  /** Where arrivals are joined. It is used again only after `releaseTaken`. */
  private room: Buffer = Buffer.alloc(0);
  private isInputLent = true;
  private waiter: { readonly count: number; wake(): void } | undefined;
  private loss: PeerLostError | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly timeouts: TransferTimeouts,
  ) {
    this.peer = formatAddress({ host: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 });
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('error', (error) => this.lose(`broke the connection (${error.message})`));
    socket.on('end', () => this.lose('closed the connection'));
    socket.on('close', () => this.lose('was disconnected'));
  }

  /** `signal` closes the connection, also while it is being made. */
  static async connect(
    address: Address,
    timeouts: TransferTimeouts,
    signal?: AbortSignal,
  ): Promise<TransferConnection> {
    return new TransferConnection(await openSocket(address, timeouts.readMs, signal), timeouts);
  }

  /** Whether `error` is the loss of this peer, and not of another. */
  wasLostBy(error: unknown): boolean {
    return error === this.loss;
  }

  /** The input that can be taken: at least what `need` last waited for. */
  peek(): Buffer {
    return this.input.subarray(this.start);
  }

  /** Takes input that `peek` shows. */
  take(count: number): Buffer {
    this.unread -= count;
    this.isInputLent = true;
    return this.input.subarray(this.start, (this.start += count));
  }

  /** Lets all that was taken so far be overwritten. No write of it may still be under way. */
  releaseTaken(): void {
    this.isInputLent = false;
  }

  /** Waits until `count` bytes can be taken. */
  async need(count: number, timeoutMs = this.timeouts.readMs): Promise<void> {
    if (this.unread < count && !this.loss) {
      const timer = setTimeout(() => this.lose(`kept us waiting for ${timeoutMs} ms`), timeoutMs);
      this.socket.resume();
      await new Promise<void>((wake) => (this.waiter = { count, wake }));
      clearTimeout(timer);
    }
    if (this.loss && this.unread < count) throw this.loss;
    if (this.input.length - this.start < count) this.joinArrivals();
  }

  async read(count: number): Promise<Buffer> {
    await this.need(count);
    return this.take(count);
  }

  /** Reads a message that follows its length. */
  async readMessage<T>(type: Message<T>): Promise<T> {
    let length = 0;
    for (let index = 0; index < MAX_LENGTH_PREFIX_BYTES; index++) {
      const byte = (await this.read(1))[0]!;
      length |= (byte & 0x7f) << (7 * index);
      if (byte < 0x80 && length <= MAX_MESSAGE_BYTES) return type.decode(await this.read(length));
      if (byte < 0x80) break;
    }
    throw new RangeError(`A ${type.typeName} may take at most ${MAX_MESSAGE_BYTES} bytes`);
  }

  /** Resolves once the kernel has all the pieces, so that their memory can be used again. */
  send(...pieces: Buffer[]): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.lose(`took no output for ${this.timeouts.writeMs} ms`);
        this.socket.destroy();
      }, this.timeouts.writeMs);
      const done = (error?: Error | null) => {
        clearTimeout(timer);
        if (!error && !this.socket.destroyed) resolve();
        else reject(this.lose('broke the connection'));
      };
      this.socket.cork();
      for (const piece of pieces.slice(0, -1)) this.socket.write(piece);
      this.socket.write(pieces.at(-1)!, done);
      this.socket.uncork();
    });
  }

  /** Keeps discarding input for a moment, since closing on unread bytes could lose `lastWords`. */
  close(lastWords: Buffer = Buffer.alloc(0)): void {
    this.lose('was disconnected');
    if (!this.socket.writable) return;
    const timer = setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
    this.socket.once('close', () => clearTimeout(timer));
    this.socket.end(lastWords);
    this.socket.resume();
  }

  destroy(): void {
    this.socket.destroy();
  }

  private receive(chunk: Buffer): void {
    if (this.loss) return;
    this.arrivals.push(chunk);
    this.unread += chunk.length;
    if (this.waiter && this.unread >= this.waiter.count) this.wakeReader();
    else if (!this.waiter && this.unread >= READ_AHEAD_BYTES) this.socket.pause();
  }

  private joinArrivals(): void {
    const { arrivals, unread } = this;
    if (this.isInputLent && arrivals[0]!.length === unread) {
      this.input = arrivals[0]!;
    } else {
      if (this.isInputLent) this.room = Buffer.allocUnsafe(unread);
      else if (this.room.length < unread) this.room = Buffer.allocUnsafe(2 * unread);
      let end = this.peek().copy(this.room);
      for (const arrival of arrivals) {
        end += arrival.copy(this.room, end);
        freeBuffer(arrival);
      }
      this.input = this.room.subarray(0, end);
    }
    this.start = 0;
    this.arrivals = [];
  }

  private lose(reason: string): PeerLostError {
    this.loss ??= new PeerLostError(`${this.peer} ${reason}`);
    this.wakeReader();
    return this.loss;
  }

  private wakeReader(): void {
    this.waiter?.wake();
    this.waiter = undefined;
  }
}
