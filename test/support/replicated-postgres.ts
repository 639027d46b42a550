/** A real PostgreSQL primary with streaming standbys, on loopback ports, and the faults that befall them. */
import { spawn, type ChildProcess } from 'node:child_process';
import * as fs from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { handOver, pathFromWithin, programOptions } from '../../src/cli/postgres/account.js';
import { findBinaries } from '../../src/cli/postgres/binaries.js';
import { DATABASE_USER, prepareFiles } from '../../src/cli/postgres/files.js';
import { pidFileOf, readPidFile } from '../../src/cli/postgres/pid-file.js';
import { endOf, interruptWhenOrphaned } from '../../src/cli/processes/child.js';
import { findFreeAddress } from '../../src/cli/processes/ports.js';
import { findProcesses } from '../../src/cli/processes/process-list.js';
import { endSurvivors, markerArgument } from '../../src/cli/processes/survivors.js';
import { query } from './postgres.js';

const silent = { info() {}, warn() {}, error() {} };
const PATIENCE_MS = 60_000;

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

async function until(what: string, isSo: () => Promise<unknown>) {
  for (const deadline = Date.now() + PATIENCE_MS; !(await isSo()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`);
  }
}

export class PostgresServer {
  state: 'down' | 'running' | 'paused' = 'down';
  private child: ChildProcess | undefined;
  private ended: Promise<unknown> | undefined;

  constructor(
    readonly data: string,
    readonly port: number,
    private readonly password: string,
    private readonly bin: string,
  ) {}

  /** Of this server alone. */
  url(database = 'postgres') {
    return `postgresql://${DATABASE_USER}:${this.password}@127.0.0.1:${this.port}/${database}`;
  }

  query(text: string, values?: unknown[]) {
    return query(this.url(), text, values);
  }

  /** It comes back as what it was. So a former primary is then a second primary. */
  async start() {
    await fs.rm(pidFileOf(this.data), { force: true });
    const log = await fs.open(`${this.data}.log`, 'a');
    const flags = ['-D', pathFromWithin(this.data), markerArgument(this.data), '-p', this.port];
    const child = spawn(join(this.bin, 'postgres'), flags.map(String), {
      ...programOptions(this.data),
      detached: true,
      stdio: ['ignore', 'ignore', log.fd],
    });
    interruptWhenOrphaned(child);
    this.child = child;
    this.ended = endOf(child);
    this.state = 'running';
    await log.close();
    await until('PostgreSQL is ready', async () => {
      if (child.exitCode !== null) throw new Error(await fs.readFile(`${this.data}.log`, 'utf8'));
      return (await readPidFile(this.data))[7]?.trim() === 'ready';
    });
  }

  /** Kills all its processes, as if at one instant. */
  async kill() {
    if (this.state === 'down') return;
    await this.pause();
    this.state = 'down';
    await endSurvivors(this.data, silent);
    await this.ended;
  }

  /** Stops all its processes. Its connections stay open, and go silent. */
  async pause() {
    await this.signalAll('SIGSTOP');
    this.state = 'paused';
  }

  async resume() {
    await this.signalAll('SIGCONT');
    this.state = 'running';
  }

  /** Changes a setting, and waits until new sessions have it. */
  async set(name: string, value: string) {
    await this.query(`ALTER SYSTEM SET ${name} = ${pg.escapeLiteral(value)}`);
    await this.query('SELECT pg_reload_conf()');
    await until(`${name} has changed`, async () => {
      return (await this.query('SELECT current_setting($1) AS value', [name]))[0].value === value;
    });
  }

  /** What a standby needs to stream from this server. */
  get connectionInfo() {
    return `host=127.0.0.1 port=${this.port} user=${DATABASE_USER} password=${this.password}`;
  }

  private async signalAll(signal: NodeJS.Signals) {
    this.child!.kill(signal);
    // Each child has a process group of its own. A new one still has its parent's title.
    const marker = markerArgument(this.data).split('=')[1]!;
    const titled = new RegExp(`^postgres: ${marker}: | --cluster_name=${marker} `);
    for (const { pid } of await findProcesses(titled)) {
      try {
        process.kill(pid, signal);
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
    }
  }
}

/** A running server may remove a file at any time. */
async function copyTree(from: string, to: string) {
  await fs.mkdir(to, { mode: 0o700 });
  const ifPresent = (error) => (error.code === 'ENOENT' ? [] : Promise.reject(error));
  const entries = await fs.readdir(from, { withFileTypes: true }).catch(ifPresent);
  await Promise.all(
    entries.map((entry) => {
      const paths = [join(from, entry.name), join(to, entry.name)] as const;
      return entry.isDirectory() ? copyTree(...paths) : fs.copyFile(...paths).catch(ifPresent);
    }),
  );
}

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
