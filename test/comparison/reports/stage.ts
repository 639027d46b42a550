/** A cluster that has the inventory's files and blocks, and a DataNode that has yet to report them. */
import { mkdtemp, rm } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readClusterStatus } from '../../../src/cli/cluster-access.js';
import { PrivatePostgres } from '../../../src/cli/postgres/private-postgres.js';
import { Database } from '../../../src/dbschema/database.js';
import { prepareDatabase } from '../../../src/dbschema/migrate.js';
import { createLogger } from '../../../src/logging/logger.js';
import type { Address } from '../../../src/protocol/address.js';
import { startBanyan } from '../contenders.js';
import { Rig } from '../partitions/rig.js';
import { Inventory } from './inventory.js';
import { startReportingNode, type ReportingNode } from './reporting-node.js';

export interface Stage {
  readonly rig: Rig;
  readonly database: Database;
  readonly inventory: Inventory;
  readonly node: ReportingNode;
  readonly storage: number;
  readonly addresses: Record<'block-manager' | 'clients', Address>;
  /** By the name to show. */
  readonly pids: Record<string, number>;
}

const POLL_MS = 100;
const SWEEP_TIMEOUT_MS = 1800_000;

/** Waits until the one storage is known and has no review left to come, and returns its number. */
export async function waitForSweep(database: Database, signal: AbortSignal): Promise<number> {
  const deadline = performance.now() + SWEEP_TIMEOUT_MS;
  while (performance.now() < deadline) {
    const [storage] = await database.query<{ number: number }>(
      'SELECT number FROM storages WHERE sweep_from IS NULL AND NOT EXISTS (SELECT FROM block_reviews)',
    );
    if (storage) return storage.number;
    await sleep(POLL_MS, null, { signal });
  }
  throw new Error(`The storage was not reviewed within ${SWEEP_TIMEOUT_MS} ms`);
}

/** The database is the one that `banyan start` would run, started here so that it can be filled. */
export async function withStage(
  { directory, replicas, signal }: { directory: string; replicas: number; signal: AbortSignal },
  use: (stage: Stage) => Promise<void>,
): Promise<void> {
  const endings: (() => unknown)[] = [];
  try {
    const logger = createLogger('bench');
    const files = await mkdtemp(join(directory, 'banyan-postgres-'));
    endings.push(() => rm(files, { recursive: true, force: true }));
    const postgres = await PrivatePostgres.prepare(files, logger);
    const server = await postgres.launch();
    endings.push(() => server.stop());
    await server.ready;
    const database = new Database(postgres.url(), logger);
    endings.push(() => database.close());
    const cluster = await prepareDatabase(database, {
      owner: userInfo().username,
      group: 'supergroup',
    });
    const inventory = await Inventory.withFiles(database, replicas);
    signal.throwIfAborted();

    const flags = ['--database', postgres.url(), '--datanodes', '0'];
    const banyan = await startBanyan(directory, 1, flags);
    endings.push(() => banyan.stop());
    const { processes } = await readClusterStatus(banyan);
    const manager = processes.find(({ role }) => role === 'blockmanager')!;
    const nameNode = processes.find(({ role }) => role === 'namenode')!;
    const { hostname, port } = new URL(`hdfs://${manager.address}`);
    const managerAddress = { host: hostname, port: Number(port) };
    const node = await startReportingNode(managerAddress, cluster);
    endings.push(() => node.close());
    const storage = await waitForSweep(database, signal);
    await inventory.addBlocks(storage);
    // Or autovacuum would do it while a report is timed.
    await database.query('VACUUM ANALYZE inodes, blocks');

    await use({
      rig: new Rig(banyan, signal),
      database,
      inventory,
      node,
      storage,
      addresses: { 'block-manager': managerAddress, clients: banyan.address },
      pids: { 'block manager': manager.pid!, NameNode: nameNode.pid!, PostgreSQL: server.pid! },
    });
  } finally {
    for (const end of endings.reverse()) await end();
  }
}
