import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../logging/errors.js';
import { PeerProtocol, type ForwardedCall } from '../protocol/banyan/peer-protocol.js';
import { exception, HadoopException } from '../protocol/exceptions.js';
import { CLIENT_ID_BYTES, type RpcCall } from '../protocol/rpc/call.js';
import { encodeVerbatim } from '../protocol/rpc/service.js';
import type { ValueOf } from '../protocol/schema.js';
import type { Coordination } from './coordination.js';
import type { MountTable } from './mount-table.js';
import { Peers } from './peers.js';

export interface ForwarderOptions {
  readonly coordination: Coordination;
  readonly secret: string;
  /** The newest table that this process knows. */
  readonly mounts: () => MountTable | undefined;
  /** How long a call is held while its NameNode is away. */
  readonly timeoutMs: number;
}

/** What is known of where a call belongs. With nothing, any NameNode will do. */
export interface Route {
  readonly path?: string;
  /** Set if `path` is not in the call, but was found from its file id or block. */
  readonly isFound?: boolean;
  readonly onReply?: (reply: Buffer) => void;
}

type Envelope = ValueOf<typeof ForwardedCall>;
type Answer = Buffer | HadoopException;

const FORWARD = { ...PeerProtocol.methods.forward, response: { decode: (body: Buffer) => body } };

/** Each hop follows a newer table or a later rename, so more than this is a chase. */
const MAX_HOPS = 8;
const FIRST_RETRY_MS = 10;
const LONGEST_RETRY_MS = 500;
/** A call that any NameNode can answer goes to one more each time this has passed. */
const HEDGE_MS = 200;
/** A walk of a large tree may take much longer than a call may wait. */
const CONNECTION_PATIENCE = 10;
const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Passes calls on to their NameNodes, as bytes, with the identity of their callers. The process that
 * a client called holds and repeats the call until it is answered, since most clients do not retry.
 */
export class Forwarder {
  private readonly peers: Peers;
  /** Lent to calls that come without one, so that repeating them is safe. */
  private readonly clientId = randomBytes(CLIENT_ID_BYTES);
  private nextCallId = 0;
  private lastToAnswer: string | undefined;
  private isClosed = false;

  constructor(private readonly options: ForwarderOptions) {
    const timeoutMs = Math.min(MAX_TIMER_MS, CONNECTION_PATIENCE * options.timeoutMs);
    this.peers = new Peers({ ...options, timeoutMs });
  }

  forward(call: RpcCall, method: { protocol: string; name: string }, route: Route): void {
    this.deliver(call, this.envelopeOf(call, method, route), route.path).then(
      (answer) => {
        if (answer instanceof HadoopException) {
          call.fail(answer);
        } else {
          route.onReply?.(answer);
          call.reply(encodeVerbatim, answer);
        }
      },
      (error: unknown) => call.fail(error),
    );
  }

  close(): void {
    this.isClosed = true;
    this.peers.close();
  }

  private envelopeOf(
    call: RpcCall,
    method: { protocol: string; name: string },
    route: Route,
  ): Envelope {
    const isAnonymous = call.clientId.hex === '';
    if (isAnonymous) this.nextCallId = (this.nextCallId + 1) & 0x7fffffff;
    return {
      protocol: method.protocol,
      method: method.name,
      body: call.frame.subarray(call.bodyStart, call.bodyEnd),
      user: call.caller.user,
      address: call.caller.address,
      clientId: isAnonymous ? this.clientId : call.clientId.bytes,
      callId: isAnonymous ? this.nextCallId : call.callId,
      retryCount: Math.max(0, call.retryCount),
      mountVersion: 0,
      hops: (call.forwarding?.hops ?? 0) + 1,
      foundAt: route.isFound ? route.path : undefined,
    };
  }

  private async deliver(call: RpcCall, envelope: Envelope, path?: string): Promise<Answer> {
    if (envelope.hops > MAX_HOPS) return exception('Retriable', 'The path keeps changing owners');
    const deadline = performance.now() + this.options.timeoutMs;
    for (let failures = 0; ; failures++) {
      const table = this.options.mounts();
      envelope.mountVersion = table?.version ?? 0;
      try {
        if (table && path !== undefined) return await this.ask(table.ownerOfPath(path), envelope);
        return await this.askAny(table, envelope);
      } catch (error) {
        const pause = Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** failures);
        // Further down the line, the first router is left to try again with what it knows by then.
        const mayRetry = envelope.hops === 1 && performance.now() + pause < deadline;
        if (mayRetry) await sleep(pause);
        if (!mayRetry || this.isClosed || call.isAbandoned) {
          return exception('Retriable', describeError(error));
        }
      }
      envelope.retryCount = Math.min(envelope.retryCount + 1, 0x7fffffff);
    }
  }

  /** Rejects if trying again may help. */
  private async ask(namenode: string, envelope: Envelope): Promise<Answer> {
    try {
      return await this.peers.call(namenode, FORWARD, envelope);
    } catch (error) {
      if (error instanceof HadoopException && !error.is('Retriable')) return error;
      throw error;
    }
  }

  private async askAny(table: MountTable | undefined, envelope: Envelope): Promise<Answer> {
    const known = [...this.peers.namenodes, ...(table?.owners ?? [])];
    const candidates = new Set([...known.filter((id) => id === this.lastToAnswer), ...known]);
    if (candidates.size === 0) throw new Error('No NameNode has joined the cluster');
    const answered = new AbortController();
    const attempts = Array.from(candidates, async (namenode, index) => {
      if (index > 0) await sleep(index * HEDGE_MS, undefined, { signal: answered.signal });
      return { namenode, answer: await this.ask(namenode, envelope) };
    });
    try {
      const { namenode, answer } = await Promise.any(attempts);
      this.lastToAnswer = namenode;
      return answer;
    } catch (error) {
      throw (error as AggregateError).errors[0];
    } finally {
      answered.abort();
    }
  }
}
