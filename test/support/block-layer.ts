/** A block manager and DataNode shims in this process, which end with the test. */
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { startBlockManager } from '../../src/blockmanager/block-manager.js';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { startDataNode } from '../../src/datanode-shim/datanode.js';
import { Database } from '../../src/dbschema/database.js';
import { prepareDatabase } from '../../src/dbschema/migrate.js';
import { readPublishedDatanodes } from '../../src/dbschema/published-datanodes.js';
import { readSettings } from '../../src/settings/settings.js';
import type { TestPostgres } from './postgres.js';

export const SECRET = 'of the block layer';

const HOST = '127.0.0.1';
const QUICK = { 'dfs.heartbeat.interval': '100ms', 'dfs.blocksize': '1m' };

export function eventually<T>(check: () => T | Promise<T>) {
  return vi.waitFor(check, { timeout: 30_000, interval: 20 });
}

export function recordingLogger() {
  const lines: string[] = [];
  const record = (line: string) => void lines.push(line);
  return { lines, info: record, warn: record, error: record };
}

export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'banyan-test-blocks-'));
  onTestFinished(() => rm(directory, { recursive: true, force: true }));
  return directory;
}

/** `blockManager` may also be a real NameNode. */
export async function startShim(
  blockManager,
  { directory = temporaryDirectory(), values = {} } = {},
) {
  const logger = recordingLogger();
  const settings = readSettings({ ...QUICK, ...values });
  const node = await startDataNode({ directory, host: HOST, blockManager, settings, logger });
  onTestFinished(node.close);
  return { ...node, directory, log: logger.lines };
}

export async function startBlockLayer(postgres: TestPostgres, values = {}, port = 0) {
  const databaseUrl = await postgres.createDatabase();
  const logger = recordingLogger();
  const database = new Database(databaseUrl, logger);
  const cluster = await prepareDatabase(database, { owner: 'root', group: 'supergroup' });
  const settings = readSettings({ ...QUICK, ...values });
  const coordination = new CoordinationHub().connect();
  const startOn = (port: number) =>
    startBlockManager({
      address: { host: HOST, port },
      databaseUrl,
      coordination,
      secret: SECRET,
      settings,
      logger,
    });
  let manager = await startOn(port);
  onTestFinished(async () => {
    await manager.close();
    await database.close();
  });
  const { address } = manager;
  return {
    address,
    cluster,
    database,
    databaseUrl,
    log: logger.lines,
    stopManager: () => manager.close(),
    async startManager() {
      manager = await startOn(address.port);
    },
    block: (blockId: bigint, generationStamp = 1001) => ({
      poolId: cluster.blockPoolId,
      blockId,
      generationStamp,
    }),
    published: () => readPublishedDatanodes(database),
    async replicas() {
      const rows = await database.query(
        `SELECT block_id::text AS id, stamp, length, finalized FROM replicas
          ORDER BY block_id, storage`,
      );
      return rows.map((row) => ({ ...row, id: BigInt(row.id) }));
    },
    /** Does what a NameNode does for blocks that have lost their file. */
    bury: (ids: bigint[]) =>
      database.query('INSERT INTO block_tombstones (block_id) SELECT unnest($1::bigint[])', [ids]),
  };
}
