import type { DatanodeInfo } from '../../protocol/messages/blocks.js';
import type { ValueOf } from '../../protocol/schema.js';

export type Datanode = ValueOf<typeof DatanodeInfo>;

const FORGIVEN_AFTER_MS = 600_000;

/** As DataNodes name each other when a pipeline fails. */
export function linkOf({ id }: Datanode): string {
  return `${id.ipAddr}:${id.xferPort}`;
}

export function isSameNode(left: Datanode, right: Datanode): boolean {
  return left.id.datanodeUuid === right.id.datanodeUuid;
}

/** DataNodes that have failed lately. */
export class Suspects {
  private readonly failures = new Map<string, { node: Datanode; at: number }>();

  add(node: Datanode): void {
    this.failures.set(node.id.datanodeUuid, { node, at: performance.now() });
  }

  list(): Datanode[] {
    this.forgive();
    return Array.from(this.failures.values(), ({ node }) => node);
  }

  /** The same nodes, with the suspects last. */
  bestFirst(nodes: readonly Datanode[]): Datanode[] {
    this.forgive();
    const failedAt = (node: Datanode) => this.failures.get(node.id.datanodeUuid)?.at ?? 0;
    return nodes.toSorted((left, right) => failedAt(left) - failedAt(right));
  }

  private forgive(): void {
    for (const [uuid, { at }] of this.failures) {
      if (performance.now() - at > FORGIVEN_AFTER_MS) this.failures.delete(uuid);
    }
  }
}
