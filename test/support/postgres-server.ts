/** One real PostgreSQL server on a loopback port, and the faults that befall it. */
import { spawn, type ChildProcess } from 'node:child_process';
import * as fs from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { pathFromWithin, programOptions } from '../../src/cli/postgres/account.js';
import { DATABASE_USER } from '../../src/cli/postgres/files.js';
import { pidFileOf, readPidFile } from '../../src/cli/postgres/pid-file.js';
import { endOf, interruptWhenOrphaned } from '../../src/cli/processes/child.js';
import { findProcesses } from '../../src/cli/processes/process-list.js';
import { endSurvivors, markerArgument } from '../../src/cli/processes/survivors.js';
import { query } from './query.js';

const silent = { info() {}, warn() {}, error() {} };
const PATIENCE_MS = 60_000;

export async function until(what: string, isSo: () => Promise<unknown>) {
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
    /** How the server is to name `data`. */
    private readonly dataPath = pathFromWithin(data),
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
    const flags = ['-D', this.dataPath, markerArgument(this.data), '-p', this.port];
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
export async function copyTree(from: string, to: string) {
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
