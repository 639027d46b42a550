import type { Address } from '../../protocol/address.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { ConnectionError, RpcClient } from '../../protocol/rpc/client.js';
import type { ClientSettings } from '../connect-options.js';

/** Short enough that a call has time left for another address. */
const CONNECT_TIMEOUT_MS = 10_000;

/** The way to one address. It connects when it is needed, and again after a failure. */
export class Link {
  private current: RpcClient | undefined;
  private connecting: Promise<RpcClient> | undefined;
  private readonly closing = new AbortController();

  constructor(
    readonly address: Address,
    private readonly caller: Pick<ClientSettings, 'user' | 'zone'>,
    private readonly timeoutMs: number,
  ) {}

  get isOpen(): boolean {
    return this.current?.isOpen ?? false;
  }

  async open(): Promise<RpcClient> {
    if (this.closing.signal.aborted)
      throw new ConnectionError(this.address, 'the client closed it');
    if (this.current?.isOpen) return this.current;
    return (this.connecting ??= this.connect().finally(() => (this.connecting = undefined)));
  }

  /** Its calls in flight fail with a `ConnectionError`. */
  disconnect(): void {
    this.current?.close();
  }

  /** The same, for good. */
  close(): void {
    this.closing.abort();
    this.disconnect();
  }

  private async connect(): Promise<RpcClient> {
    const { address, timeoutMs } = this;
    const { user, zone } = this.caller;
    this.current = await RpcClient.connect({
      address,
      user,
      zone,
      timeoutMs,
      connectTimeoutMs: Math.min(timeoutMs, CONNECT_TIMEOUT_MS),
      protocol: ClientProtocol.name,
      signal: this.closing.signal,
    });
    return this.current;
  }
}
