import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PrivatePostgres } from '../../src/cli/postgres/private-postgres.js';
import type { Launched } from '../../src/cli/processes/launched.js';
import { query } from '../support/postgres.js';
import { startZooKeeper, type TestZooKeeper } from '../support/zookeeper.js';

const CONNECTIONS = 200;
const DATABASE = 'faults';
const silent = { info() {}, warn() {}, error() {} };

/** A PostgreSQL and a ZooKeeper that serve one cluster after another, and share in its faults. */
export class Servers {
  private running: Launched;

  private constructor(
    private readonly directory: string,
    private readonly postgres: PrivatePostgres,
    readonly zooKeeper: TestZooKeeper,
  ) {}

  static async start() {
    const directory = await mkdtemp(join(tmpdir(), 'banyan-test-faults-'));
    const [postgres, zooKeeper] = await Promise.all([
      PrivatePostgres.prepare(directory, silent, CONNECTIONS),
      startZooKeeper(),
    ]);
    const servers = new Servers(directory, postgres, zooKeeper);
    await servers.startPostgres();
    return servers;
  }

  get postgresPid() {
    return this.running.pid;
  }

  get postgresAddress() {
    return this.postgres.address;
  }

  /** Starts it once its last run has ended. */
  async startPostgres() {
    await this.running?.ended;
    this.running = await this.postgres.launch();
    await this.running.ready;
  }

  /** Replaces the last cluster's database with an empty one, and returns its URL. */
  async newDatabase() {
    await query(this.postgres.url(), `DROP DATABASE IF EXISTS ${DATABASE} WITH (FORCE)`);
    await query(this.postgres.url(), `CREATE DATABASE ${DATABASE}`);
    return this.postgres.url(DATABASE);
  }

  async close() {
    await Promise.all([this.running.stop(), this.zooKeeper.close()]);
    await rm(this.directory, { recursive: true, force: true });
  }
}
