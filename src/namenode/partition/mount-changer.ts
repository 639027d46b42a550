import { setTimeout as sleep } from 'node:timers/promises';
import { Hindrance, mayPass } from '../../cluster/hindrance.js';
import { changeMounts, checkMountPath, type MountChange } from '../../cluster/mount-changes.js';
import { isSameTable, type MountTable } from '../../cluster/mount-table.js';
import type { Peers } from '../../cluster/peers.js';
import { writeMount } from '../../dbschema/mounts.js';
import { exception } from '../../protocol/exceptions.js';
import { namesAlong } from '../../protocol/paths.js';
import { FrozenTransaction, type TransactionParts } from './frozen-transaction.js';
import type { Ownership } from './ownership.js';

export interface MountChangerParts extends TransactionParts {
  readonly ownership: Ownership;
  readonly peers: Peers;
}

/** An operator is waiting, and would rather hear what is wrong. */
const PATIENCE_MS = 10_000;
const RETRY_MS = 100;

/** Changes the mount table in a transaction like any other. No rows are copied. */
export async function changeMountTable(
  parts: MountChangerParts,
  change: MountChange,
  expectedVersion: number | undefined,
): Promise<MountTable> {
  const { ownership, peers, logger, signal } = parts;
  const deadline = performance.now() + PATIENCE_MS;
  /** The table that an attempt may have made. */
  let attempted: MountTable | undefined;
  for (;;) {
    const transaction = new FrozenTransaction(parts);
    let next: MountTable | undefined;
    try {
      const table = await ownership.refresh();
      if (attempted && isSameTable(table, attempted)) return table;
      attempted = undefined;
      if (expectedVersion !== undefined && table.version !== expectedVersion) {
        throw exception('HadoopIllegalArgument', 'The mount table has changed meanwhile');
      }
      next = changeMounts(table, change, [...new Set([ownership.namenode, ...peers.namenodes])]);
      await handOver(parts, transaction, change, table, next);
      logger.info(`Mount table ${next.version}: ${describe(change)}`);
      ownership.adoptCommitted(next);
      return next;
    } catch (error) {
      if (!mayPass(error)) throw error;
      if (transaction.mayHaveCommitted) attempted = next;
      if (signal.aborted || performance.now() > deadline) {
        const outcome = attempted ? 'may or may not have changed' : 'has not changed';
        throw exception('Retriable', `The mount table ${outcome}. ${error.message}`);
      }
    } finally {
      transaction.thaw();
    }
    await sleep(RETRY_MS);
  }
}

async function handOver(
  { participants }: MountChangerParts,
  transaction: FrozenTransaction,
  change: MountChange,
  table: MountTable,
  next: MountTable,
): Promise<void> {
  const path = checkMountPath(change.path);
  const [from, to] = [table.ownerOfPath(path), next.ownerOfPath(path)];
  const owners = from === to ? [] : [from, to];
  await participants.flush(owners);
  await transaction.run(owners, [{ names: namesAlong(path), isDeep: true }], async (sql) => {
    const namenode = change.action === 'remove' ? undefined : change.namenode;
    if (await writeMount(sql, next.version, path, namenode)) return true;
    throw new Hindrance('Another change came first');
  });
}

function describe(change: MountChange): string {
  const path = JSON.stringify(change.path);
  return change.action === 'remove' ? `${path} is unmounted` : `${path} is on ${change.namenode}`;
}
