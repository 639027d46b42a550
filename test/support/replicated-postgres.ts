/** A real PostgreSQL primary with streaming standbys. */
import * as fs from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import pg from 'pg';
import { handOver } from '../../src/cli/postgres/account.js';
import { findBinaries } from '../../src/cli/postgres/binaries.js';
import { DATABASE_USER, prepareFiles } from '../../src/cli/postgres/files.js';
import { findFreeAddress } from '../../src/cli/processes/ports.js';
import { copyTree, PostgresServer, until } from './postgres-server.js';

/** The machine stays up, so a killed server loses nothing without `fsync`. */
const SETTINGS = `
  listen_addresses = '127.0.0.1'
  unix_socket_directories = ''
  max_connections = 300
  shared_buffers = 32MB
  fsync = off
  io_method = sync
  restart_after_crash = off
  wal_keep_size = 1GB
  wal_retrieve_retry_interval = 100ms
`;

async function makeStandby({ data }: PostgresServer, primary: PostgresServer) {
  await fs.writeFile(join(data, 'standby.signal'), '');
  const setting = `primary_conninfo = '${primary.connectionInfo}'\n`;
  await fs.writeFile(join(data, 'postgresql.auto.conf'), setting);
  await handOver(data);
}

/** `servers[0]` begins as the primary. On any primary, a commit waits for `awaited` standbys. */
export async function startReplicatedPostgres({ standbys = 2, awaited = 1 } = {}) {
  const directory = await fs.mkdtemp(join(tmpdir(), 'banyan-test-replicated-'));
  const binaries = await findBinaries();
  const { data: original, password } = await prepareFiles(directory, binaries);
  const names = awaited > 0 ? `ANY ${awaited} (*)` : '';
  await fs.appendFile(
    join(original, 'postgresql.conf'),
    `${SETTINGS}\nsynchronous_standby_names = '${names}'\n`,
  );
  const servers: PostgresServer[] = [];
  for (let index = 0; index <= standbys; index++) {
    const data = index === 0 ? original : `${original}-${index}`;
    const { port } = await findFreeAddress(0);
    const server = new PostgresServer(data, port, password, binaries.bin);
    servers.push(server);
    if (index === 0) continue;
    await copyTree(original, data);
    await makeStandby(server, servers[0]!);
  }
  const followers = new Set(servers.slice(1));
  const runningStandbys = () => [...followers].filter(({ state }) => state === 'running');
  let databases = 0;

  const group = {
    servers,
    primary: servers[0]!,
    detach,

    /** Lists every server. */
    url(database = 'postgres') {
      const hosts = servers.map(({ port }) => `127.0.0.1:${port}`);
      return `postgresql://${DATABASE_USER}:${password}@${hosts.join()}/${database}`;
    },

    /** Returns the URL of a new, empty database. */
    async createDatabase() {
      const name = `test_${++databases}`;
      await group.primary.query(`CREATE DATABASE ${name}`);
      await group.awaitStandbys();
      return group.url(name);
    },

    /** Waits until every running standby has replayed all that the primary has written so far. */
    async awaitStandbys() {
      const [{ lsn }] = await group.primary.query('SELECT pg_current_wal_flush_lsn() AS lsn');
      await until('the standbys have caught up', async () => {
        const current = await group.primary.query(
          `SELECT FROM pg_stat_replication WHERE state = 'streaming' AND replay_lsn >= $1`,
          [lsn],
        );
        return current.length >= runningStandbys().length;
      });
    },

    /**
     * Cuts the running standbys off from the primary, promotes `chosen` or else the one that has
     * received most, and has the others follow it. The former primary is left as it is.
     */
    async promote(chosen?: PostgresServer) {
      const candidates = runningStandbys();
      const received = new Map(
        await Promise.all(candidates.map(async (each) => [each, await detach(each)] as const)),
      );
      const next = chosen ?? candidates.sort((a, b) => received.get(b)! - received.get(a)!)[0]!;
      await next.query('SELECT pg_promote(false)');
      await until('the standby is promoted', async () => {
        return (await next.query('SELECT WHERE NOT pg_is_in_recovery()')).length > 0;
      });
      followers.delete(next);
      group.primary = next;
      for (const standby of runningStandbys()) {
        await standby.set('primary_conninfo', next.connectionInfo);
      }
      return next;
    },

    /** Makes any other server a running standby again, from a new copy of the primary. */
    async rejoin(server: PostgresServer) {
      await server.kill();
      await fs.rm(server.data, { recursive: true });
      const client = new pg.Client(group.primary.url());
      await client.connect();
      try {
        await client.query('SELECT pg_backup_start($1, true)', [basename(server.data)]);
        await copyTree(group.primary.data, server.data);
        const { rows } = await client.query('SELECT labelfile FROM pg_backup_stop(false)');
        await fs.writeFile(join(server.data, 'backup_label'), rows[0].labelfile);
      } finally {
        await client.end();
      }
      await makeStandby(server, group.primary);
      await server.start();
      followers.add(server);
      await group.awaitStandbys();
    },

    async close() {
      await Promise.all(servers.map((server) => server.kill()));
      await fs.rm(directory, { recursive: true, force: true });
    },
  };

  try {
    await Promise.all(servers.map((server) => server.start()));
    await group.awaitStandbys();
  } catch (error) {
    await group.close();
    throw error;
  }
  return group;
}

/** Stops a standby's streaming, and returns how much of the log it has. */
async function detach(standby: PostgresServer): Promise<number> {
  await standby.set('primary_conninfo', '');
  await until('the standby has stopped streaming', async () => {
    return (await standby.query('SELECT FROM pg_stat_wal_receiver')).length === 0;
  });
  const [{ bytes }] = await standby.query(
    `SELECT greatest(pg_last_wal_receive_lsn(), pg_last_wal_replay_lsn()) - '0/0' AS bytes`,
  );
  return Number(bytes);
}

export type ReplicatedPostgres = Awaited<ReturnType<typeof startReplicatedPostgres>>;
