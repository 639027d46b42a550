import { userInfo } from 'node:os';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import { formatAddress, type Address } from '../protocol/address.js';
import { HadoopException } from '../protocol/exceptions.js';
import { DatanodeProtocol } from '../protocol/messages/datanode-protocol.js';
import { RpcClient } from '../protocol/rpc/client.js';
import type { Method } from '../protocol/schema.js';
import { RefusalError } from './identity.js';

/** The exceptions that stop a stock DataNode too. */
const REFUSALS = ['DisallowedDatanode', 'IncorrectVersion', 'UnregisteredNode'] as const;

const MOVE_CHECK_MS = 500;

/** Where the block manager is, or a way to ask that before each connection. */
export type BlockManagerPlace = Address | (() => Address);

/** A connection to the block manager that is made again whenever it is needed. */
export class BlockManagerClient {
  private connection: RpcClient | undefined;
  /** Of the connection, also while it is being made. */
  private target: { readonly address: string; readonly closing: AbortController } | undefined;
  private isFailing = false;

  /** `purpose` says in the log what the calls are: "Heartbeats". Aborting `signal` ends them. */
  constructor(
    private readonly place: BlockManagerPlace,
    private readonly purpose: string,
    private readonly logger: Logger,
    private readonly signal: AbortSignal,
  ) {
    // One that has been replaced may be paused or cut off, and so never close the connection.
    const watch = setInterval(() => {
      if (this.target?.address !== formatAddress(this.address)) this.target?.closing.abort();
    }, MOVE_CHECK_MS).unref();
    const stop = () => {
      clearInterval(watch);
      this.connection?.close();
    };
    signal.addEventListener('abort', stop, { once: true });
  }

  get address(): Address {
    return typeof this.place === 'function' ? this.place() : this.place;
  }

  /** One call at a time. It throws a `RefusalError` if asking again is pointless. */
  async call<Request, Response>(
    method: Method<Request, Response>,
    request: Request,
  ): Promise<Response> {
    if (!this.connection?.isOpen) {
      const { address } = this;
      this.target = { address: formatAddress(address), closing: new AbortController() };
      const { signal } = this.target.closing;
      const options = { address, protocol: DatanodeProtocol.name, user: userName(), signal };
      this.connection = await RpcClient.connect(options);
    }
    if (this.signal.aborted) this.connection.close();
    try {
      return await this.connection.call(method, request);
    } catch (error) {
      if (error instanceof HadoopException && REFUSALS.some((kind) => error.is(kind))) {
        throw new RefusalError(`The cluster refuses this DataNode: ${error.message}`);
      }
      throw error;
    }
  }

  /** Returns nothing if `work` fails in a way that may pass. A run of failures is logged once. */
  async attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
    const subject = () => `${this.purpose} to ${formatAddress(this.address)}`;
    try {
      const result = await work();
      if (this.isFailing) this.logger.info(`${subject()} succeed again`);
      this.isFailing = false;
      return result;
    } catch (error) {
      if (error instanceof RefusalError) throw error;
      if (!this.isFailing && !this.signal.aborted) {
        this.logger.warn(`${subject()} fail, and will be repeated. ${describeError(error)}`);
      }
      this.isFailing = true;
      return undefined;
    }
  }
}

export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // Containers often run under an id that has no name.
    return 'banyan';
  }
}
