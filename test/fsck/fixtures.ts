import { onTestFinished, vi } from 'vitest';
import { startBlockManager } from '../../src/blockmanager/block-manager.js';
import { Datanode } from '../../src/blockmanager/nodes/datanode.js';
import { BlockManagerLink } from '../../src/cluster/block-manager-link.js';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { BLOCK_MANAGER_ID } from '../../src/cluster/coordination.js';
import { startAdminApi } from '../../src/proxy/admin-api.js';
import { runCheck } from '../../src/proxy/block-client.js';
import { readSettings } from '../../src/settings/settings.js';
import { SECRET } from '../namenode/test-namenode.js';
import { recordingLogger } from '../support/block-layer.js';
import { query } from '../support/postgres.js';

const ANY_PORT = { host: '127.0.0.1', port: 0 };

/** Runs a check to its end. `findings` has the kind and the subject of each, in order of the text. */
export async function collect(endpoint, request = {}) {
  const entries = [];
  const summary = await runCheck(endpoint, { path: '/', ...request }, (event) => {
    if (event.type !== 'progress') entries.push(event);
  });
  const findings = entries
    .filter(({ type }) => ['fault', 'ailment', 'set-aside'].includes(type))
    .map(({ kind, path, inodeId, blockId }) => `${kind} ${path ?? inodeId ?? blockId}`)
    .sort();
  return { ...summary, entries, findings };
}

export async function startApi(coordination, onEnd = onTestFinished) {
  const status = () => Promise.reject(new Error('unused'));
  const api = await startAdminApi({ address: ANY_PORT, coordination, secret: SECRET, status });
  onEnd(() => api.close());
  return { url: new URL(`http://127.0.0.1:${api.address.port}`), secret: SECRET };
}

/**
 * A block manager and an admin API in this process, by default for one test. Its DataNodes are only
 * rows, so they are taken to have just reported the replicas that the test plants.
 */
export async function startChecker(
  databaseUrl: string,
  { hub = new CoordinationHub(), onEnd = onTestFinished } = {},
) {
  vi.spyOn(Datanode.prototype, 'hasBeenSteadyFor').mockImplementation((ms) => ms === 0);
  const coordination = hub.connect();
  const common = { address: ANY_PORT, coordination, secret: SECRET };
  const settings = readSettings({});
  const logger = recordingLogger();
  const manager = await startBlockManager({ ...common, databaseUrl, settings, logger });
  const { address } = manager;
  coordination.announce({ role: 'blockmanager', id: BLOCK_MANAGER_ID, address, pid: process.pid });
  const link = new BlockManagerLink(coordination, SECRET);
  onEnd(async () => {
    link.close();
    await manager.close();
  });
  const endpoint = await startApi(coordination, onEnd);
  return { manager, link, endpoint, check: (request?) => collect(endpoint, request) };
}

export const inSchema = (url: string, text: string) =>
  query(url, `SET search_path = banyan; ${text}`);

const INSERT_INODE = `INSERT INTO inodes (parent_id, id, name, is_directory, length, space,
  file_count, directory_count, block_size, block_count, replication,
  modified_at, accessed_at, mode, owner_name, group_name)`;

/** These make SQL. Their arguments are SQL too, and may use the columns of `from`. */
export const directory = (parent, id, name, from = '') => `
  ${INSERT_INODE} SELECT ${parent}, ${id}, ${name}, true, 0, 0, 0, 0, NULL, NULL, NULL,
    0, 0, 493, 'u', 'g' ${from};`;

/** Its blocks have 10 bytes each, the ids from 10,000 times its own, and replicas on storages 1 and 2. */
export const file = (parent, id, name, blocks = 0, from = '') => `
  ${INSERT_INODE} SELECT ${parent}, ${id}, ${name}, false, ${10 * blocks}, ${20 * blocks}, NULL, NULL,
    100, ${blocks}, 2, 0, 0, 420, 'u', 'g' ${from};
  WITH made AS (
    INSERT INTO blocks (file_id, block_id, file_offset, length, stamp, issued_stamp, ordinal, state, storages)
    SELECT id, id * 10000 + n, 10 * n, 10, 1001, 1001, n, 0, '{}'
      FROM (SELECT (${id})::bigint AS id ${from}) AS files, generate_series(0, ${blocks} - 1) AS n
    RETURNING block_id
  )
  INSERT INTO replicas (block_id, storage, stamp, length, finalized)
  SELECT block_id, storage, 1001, 10, true FROM made, generate_series(1, 2) AS storage;`;

export const SET_TOTALS = `
  UPDATE inodes parent SET (file_count, directory_count, length, space) = (
    SELECT count(*) FILTER (WHERE NOT is_directory), count(*) FILTER (WHERE is_directory),
           coalesce(sum(length) FILTER (WHERE NOT is_directory), 0),
           coalesce(sum(space) FILTER (WHERE NOT is_directory), 0)
      FROM inodes WHERE parent_id = parent.id)
   WHERE is_directory;`;
