/** The ways in which clients reach a cluster. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Link } from '../../src/client/calls/link.js';
import { readConnectOptions } from '../../src/client/connect-options.js';
import { codeOf, exceptionName } from '../../src/client/failures.js';
import { Session } from '../../src/client/session.js';
import { formatAddress, type Address } from '../../src/protocol/address.js';
import { ConnectionError } from '../../src/protocol/rpc/client.js';
import { isRead, SUPERUSER, type Input } from './operations.js';

/** Longer than any schedule, with the recovery after it on a busy machine. */
export const PATIENCE_MS = 40_000;
const RETRY_PAUSE_MS = 25;

export class UnansweredError extends Error {}

export interface Transport {
  readonly name: string;
  /** Rejects with the server's exception, or with an `UnansweredError`. */
  call(method, request, input: Input): Promise<unknown>;
  close(): void;
}

export interface RetryRules {
  /** After this long it drops the connection. */
  readonly attemptMs: number;
  /** Is asked after each attempt that has failed. */
  readonly givesUp: (input: Input) => boolean;
}

/**
 * Repeats a change under the same ids at each address in turn, as Hadoop's client does with a
 * nameservice. Every call begins at the first address.
 */
export class RetryingTransport implements Transport {
  private readonly links: Link[];
  private readonly clientId = randomBytes(16);
  private nextCallId = 0;
  private isClosed = false;

  constructor(
    readonly name: string,
    addresses: readonly Address[],
    private readonly rules: RetryRules,
  ) {
    this.links = addresses.map(
      (address) => new Link(address, { user: SUPERUSER }, rules.attemptMs),
    );
  }

  connect() {
    this.links[0].open().catch(() => undefined);
  }

  async call(method, request, input: Input) {
    const { clientId, links } = this;
    const callId = this.nextCallId++;
    for (let retryCount = 0; ; retryCount++) {
      try {
        const client = await links[retryCount % links.length].open();
        return await client.call(method, request, { clientId, callId, retryCount });
      } catch (error) {
        const isInDoubt =
          error instanceof ConnectionError || exceptionName(error) === 'RetriableException';
        if (!isInDoubt) throw error;
        if (this.isClosed || isRead(input) || this.rules.givesUp(input)) {
          throw new UnansweredError(error.message);
        }
        await sleep(RETRY_PAUSE_MS);
      }
    }
  }

  close() {
    this.isClosed = true;
    for (const link of this.links) link.close();
  }
}

/** The SDK's own routing and retries in watch mode. Its methods would hide which calls they make. */
export async function watchingTransport(proxy: Address): Promise<Transport> {
  const options = { routing: 'watch', user: SUPERUSER, callTimeoutMs: PATIENCE_MS } as const;
  const settings = readConnectOptions(`hdfs://${formatAddress(proxy)}`, options);
  const session = await Session.open(settings, undefined);
  const caller = session.dispatcher.caller();
  return {
    name: 'the SDK',
    call: (method, request) =>
      caller.call(method, request).catch((error) => {
        const isInDoubt = ['ETIMEDOUT', 'EBADF'].includes(codeOf(error));
        throw isInDoubt ? new UnansweredError(error.message) : error;
      }),
    close: () => session.close(),
  };
}
