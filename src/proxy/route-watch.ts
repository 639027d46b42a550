import { createHash } from 'node:crypto';
import { membersWith, type Coordination } from '../cluster/coordination.js';
import { BanyanProtocol } from '../protocol/banyan/banyan-protocol.js';
import { exception } from '../protocol/exceptions.js';
import type { RpcService } from '../protocol/rpc/call.js';
import { implement } from '../protocol/rpc/service.js';
import type { ResponseOf } from '../protocol/schema.js';

type Routes = ResponseOf<typeof BanyanProtocol.methods.getRoutes>;

/** Short, since a client learns by the lack of an answer that it has to ask elsewhere. */
const LONGEST_WAIT_MS = 4000;

/** Tells clients the published mount table and where the NameNodes are, whenever these change. */
export class RouteWatch {
  readonly service: RpcService;
  private routes: Routes | undefined;
  private readonly waiting = new Set<() => void>();
  private readonly unsubscribe: () => void;
  private isClosed = false;

  constructor(private readonly coordination: Coordination) {
    this.unsubscribe = coordination.subscribe(() => this.follow());
    this.follow();
    this.service = implement(BanyanProtocol, {
      getRoutes: async ({ knownTag }) => {
        if (this.isClosed) throw exception('Retriable', 'This process is stopping');
        if (!this.routes || this.routes.tag === knownTag) await this.nextChange();
        if (!this.routes) throw exception('Retriable', 'No NameNode has joined the cluster');
        return this.routes;
      },
    });
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.unsubscribe();
    for (const wake of this.waiting) wake();
  }

  private follow(): void {
    const { view } = this.coordination;
    if (!view.mounts) return;
    const table = { version: view.mounts.version, mounts: [...view.mounts.mounts] };
    const namenodes = membersWith('namenode', view).map(({ id, address, zone }) => ({
      id,
      ...address,
      zone,
    }));
    const tag = createHash('sha256')
      .update(JSON.stringify([table, namenodes]))
      .digest('base64url');
    if (tag === this.routes?.tag) return;
    this.routes = { tag, table, namenodes };
    for (const wake of this.waiting) wake();
  }

  private nextChange(): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, LONGEST_WAIT_MS);
      this.waiting.add(wake);
    });
  }
}
