/** A real Citus on loopback ports, run from the programs in `BANYAN_TEST_CITUS_BIN`. */
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { handOver, programOptions } from '../../src/cli/postgres/account.js';
import { DATABASE_USER } from '../../src/cli/postgres/files.js';
import { findFreeAddress } from '../../src/cli/processes/ports.js';
import { joinWorkers } from './citus-databases.js';
import { startDatabaseLink } from './database-link.js';
import { copyTree, PostgresServer } from './postgres-server.js';

/** Citus never ends a prepared transaction by itself here, so that Banyan has to. */
const SETTINGS = `
  listen_addresses = '127.0.0.1'
  unix_socket_directories = ''
  max_connections = 300
  max_prepared_transactions = 300
  max_worker_processes = 100
  shared_buffers = 32MB
  fsync = off
  restart_after_crash = off
  shared_preload_libraries = citus
  citus.node_conninfo = 'sslmode=disable'
  citus.local_hostname = '127.0.0.1'
  citus.shard_count = 4
  citus.recover_2pc_interval = -1
`;

function findCitus() {
  const { BANYAN_TEST_CITUS_BIN: bin } = process.env;
  if (!bin) {
    throw new Error('Set BANYAN_TEST_CITUS_BIN to the bin folder of a PostgreSQL that has Citus');
  }
  return bin;
}

/** Returns the data directory that it has made. */
async function initialize(directory: string, bin: string, password: string) {
  const [data, passwordFile] = [join(directory, 'original'), join(directory, 'password')];
  await fs.writeFile(passwordFile, password);
  await handOver(directory);
  const flags = ['-U', DATABASE_USER, '--pwfile', passwordFile, '--auth', 'scram-sha-256'];
  execFileSync(
    join(bin, 'initdb'),
    [...flags, '--encoding', 'UTF8', '--no-sync', data],
    programOptions(directory),
  );
  await fs.appendFile(join(data, 'postgresql.conf'), SETTINGS);
  return data;
}

/** With `isLinked`, the coordinator reaches each worker through the link of the same index. */
export async function startCitus({ isLinked = false } = {}) {
  const bin = findCitus();
  const directory = await fs.mkdtemp(join(tmpdir(), 'banyan-test-citus-'));
  const password = randomBytes(16).toString('hex');
  const original = await initialize(directory, bin, password);
  const servers: PostgresServer[] = [];
  for (const name of ['coordinator', 'worker-1', 'worker-2']) {
    const data = join(directory, name);
    await copyTree(original, data);
    await handOver(data);
    const { port } = await findFreeAddress(0);
    servers.push(new PostgresServer(data, port, password, bin, data));
  }
  const [coordinator, ...workers] = servers;
  const links = await Promise.all(
    (isLinked ? workers : []).map((worker) => startDatabaseLink(worker.url())),
  );

  async function close() {
    for (const link of links) link.close();
    await Promise.all(servers.map((server) => server.kill()));
    await fs.rm(directory, { recursive: true, force: true });
  }

  try {
    await Promise.all(servers.map((server) => server.start()));
    await Promise.all(servers.map((server) => server.query('CREATE EXTENSION citus')));
    const workerUrls = workers.map((worker, index) => links[index]?.url ?? worker.url());
    await joinWorkers(coordinator.url(), workerUrls);
  } catch (error) {
    await close();
    throw error;
  }
  return { coordinator, workers, links, close };
}
