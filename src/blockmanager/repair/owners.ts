import type { Coordination } from '../../cluster/coordination.js';
import type { Lease } from '../../cluster/leases/lease.js';
import { Peers } from '../../cluster/peers.js';
import type { Sql } from '../../dbschema/database.js';
import { readMounts } from '../../dbschema/mounts.js';
import type { Block } from '../../dbschema/rows.js';
import type { OwnerProtocol } from '../../protocol/banyan/owner-protocol.js';
import { PeerProtocol } from '../../protocol/banyan/peer-protocol.js';
import { exception } from '../../protocol/exceptions.js';
import type { Callable } from '../../protocol/rpc/client.js';
import type { RequestOf } from '../../protocol/schema.js';

export type BlockReference = RequestOf<typeof OwnerProtocol.methods.beginRecovery>['block'];

const TIMEOUT_MS = 30_000;

export function referenceTo({ fileId, ordinal, id }: Block, path: string): BlockReference {
  return { path, fileId, ordinal, blockId: id };
}

/** The NameNodes, as the block manager calls them. */
export class Owners {
  private readonly peers: Peers;

  constructor(
    private readonly coordination: Coordination,
    secret: string,
    private readonly database: Sql,
    private readonly lease: Lease,
  ) {
    const mounts = () => coordination.view.mounts;
    this.peers = new Peers({ coordination, secret, timeoutMs: TIMEOUT_MS, mounts });
  }

  /** A NameNode that does not own the path passes the call on. */
  async ask<Request, Response>(
    path: string,
    method: Callable<Request, Response>,
    request: Request,
  ): Promise<Response> {
    this.lease.check();
    const owner = this.coordination.view.mounts?.ownerOfPath(path);
    if (owner === undefined)
      throw exception('Retriable', 'No NameNode has published the mount table');
    return this.peers.call(owner, method, request);
  }

  /** Resolves once every owner goes by the published DataNodes, and has flushed all that it did before. */
  async catchUp(): Promise<void> {
    const { mounts } = await readMounts(this.database);
    const calls = Array.from(new Set(mounts.map(({ namenode }) => namenode)), async (namenode) => {
      await this.peers.call(namenode, PeerProtocol.methods.readDatanodes, {});
      await this.peers.call(namenode, PeerProtocol.methods.flush, {});
    });
    await Promise.all(calls);
  }

  close(): void {
    this.peers.close();
  }
}
