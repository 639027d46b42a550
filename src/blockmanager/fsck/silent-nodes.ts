/** The DataNodes whose stored replicas may no longer be what they have. */
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress } from '../../protocol/address.js';
import type { Datanode } from '../nodes/datanode.js';
import type { Registry } from '../nodes/registry.js';

const POLL_MS = 100;
const MAX_NAMED = 10;

/** A dead node's replicas do not count, and one that has left service may be stopped. */
function isSilent(node: Datanode): boolean {
  const hasLeft = node.duty === 'decommissioned' || node.duty === 'in-maintenance';
  return node.state !== 'dead' && !hasLeft && !node.hasBeenSteadyFor(0);
}

/** A node, or the block manager, that has only just started is given `patienceMs` for the report. */
export async function findSilentNodes(registry: Registry, patienceMs: number): Promise<Datanode[]> {
  const beganAt = performance.now();
  const isAwaited = ({ steadySince }: Datanode) =>
    performance.now() < Math.min(steadySince, beganAt) + patienceMs;
  for (;;) {
    const silent = [...registry.nodes].filter(isSilent);
    if (!silent.some(isAwaited)) return silent;
    await sleep(POLL_MS, undefined, { ref: false });
  }
}

export function describeSilence(nodes: readonly Datanode[]): string {
  const named = nodes
    .slice(0, MAX_NAMED)
    .map(({ contact }) => formatAddress({ host: contact.ipAddress, port: contact.transferPort }));
  const rest = nodes.length > MAX_NAMED ? ` and ${nodes.length - MAX_NAMED} more` : '';
  return (
    `These DataNodes are stale, or have yet to send a full report: ${named.join(', ')}${rest}. ` +
    'Their replicas count as they were last reported'
  );
}
