import type { PublishedDatanode } from '../../dbschema/published-datanodes.js';
import type { Block } from '../../dbschema/rows.js';
import { formatAddress } from '../../protocol/address.js';
import { HadoopException } from '../../protocol/exceptions.js';
import { ClientDatanodeProtocol } from '../../protocol/messages/client-datanode-protocol.js';
import { RpcClient } from '../../protocol/rpc/client.js';

const TIMEOUT_MS = 10_000;
/** Less than a stock DataNode keeps an idle connection. */
const IDLE_MS = 5000;

interface Link {
  readonly client: Promise<RpcClient>;
  readonly closing: AbortController;
  readonly idleTimer: NodeJS.Timeout;
  calls: number;
}

/** Asks DataNodes themselves for a replica. A report can be late, or repeated after the replica has gone. */
export class Witnesses {
  private readonly links = new Map<string, Link>();

  constructor(private readonly poolId: string) {}

  /** Rejects if the node does not answer. `unlike` is a replica with an older stamp or another length. */
  async ask(node: PublishedDatanode, block: Block): Promise<'present' | 'absent' | 'unlike'> {
    const length = await this.visibleLength(node, block);
    if (typeof length === 'string') return length;
    return length === block.length ? 'present' : 'unlike';
  }

  /** It is -1 for a replica that was being written when its node stopped. */
  async visibleLength(
    node: PublishedDatanode,
    block: Block,
  ): Promise<number | 'absent' | 'unlike'> {
    const address = { host: node.ipAddress, port: node.ipcPort };
    const key = formatAddress(address);
    const link = this.links.get(key) ?? this.open(key, address);
    const named = {
      poolId: this.poolId,
      blockId: block.id,
      generationStamp: block.stamp,
      numBytes: block.length,
    };
    link.calls++;
    try {
      const { getReplicaVisibleLength } = ClientDatanodeProtocol.methods;
      return (await (await link.client).call(getReplicaVisibleLength, { block: named })).length;
    } catch (error) {
      if (error instanceof HadoopException)
        return error.is('ReplicaNotFound') ? 'absent' : 'unlike';
      if (this.links.get(key) === link) this.drop(key);
      throw error;
    } finally {
      link.calls--;
      if (this.links.get(key) === link) link.idleTimer.refresh();
    }
  }

  close(): void {
    for (const key of this.links.keys()) this.drop(key);
  }

  private open(key: string, address: { host: string; port: number }): Link {
    const closing = new AbortController();
    const protocol = ClientDatanodeProtocol.name;
    const link: Link = {
      client: RpcClient.connect({
        address,
        protocol,
        user: 'banyan',
        timeoutMs: TIMEOUT_MS,
        signal: closing.signal,
      }),
      closing,
      idleTimer: setTimeout(() => {
        if (link.calls === 0) this.drop(key);
      }, IDLE_MS).unref(),
      calls: 0,
    };
    this.links.set(key, link);
    return link;
  }

  private drop(key: string): void {
    const { closing, idleTimer } = this.links.get(key)!;
    this.links.delete(key);
    clearTimeout(idleTimer);
    closing.abort();
  }
}
