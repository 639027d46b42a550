import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { Database } from '../../src/dbschema/database.js';
import { prepareDatabase } from '../../src/dbschema/migrate.js';
import { startNameNode } from '../../src/namenode/namenode.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { startRouter } from '../../src/proxy/router.js';
import { readSettings } from '../../src/settings/settings.js';
import { startDatabaseLink } from '../support/database-link.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { query, startPostgres } from '../support/postgres.js';

export const SUPERUSER = userInfo().username;
export const SECRET = 'the secret of the test';
export const LOG_IN_DATABASE = { 'banyan.log.store': 'database' };
export const NO_TIMED_FLUSH = { 'banyan.flush.interval': '1h' };

/** Three DataNodes as the block manager would publish them. These tests move no data. */
const PUBLISH_DATANODES = `
  INSERT INTO banyan.datanodes
      (uuid, ip_address, host_name, transfer_port, http_port, ipc_port, state, last_heartbeat_at)
    SELECT 'dn' || n, '127.0.0.1', 'localhost', n, n, n, 'live', 0 FROM generate_series(1, 3) n;
  INSERT INTO banyan.storages (datanode_uuid, storage_id, type, capacity, used, remaining)
    SELECT 'dn' || n, 'disk' || n, 'DISK', 3e12, 1e12, 2e12 FROM generate_series(1, 3) n`;

export async function connectTo({ address }, user = SUPERUSER) {
  return new HdfsCalls(await RpcClient.connect({ address, protocol: ClientProtocol.name, user }));
}

/** A NameNode in this process, which reaches its database through a link of its own. */
class TestNameNode {
  readonly logLines: string[] = [];
  readonly logger = {
    info: (line) => this.logLines.push(line),
    warn: (line) => this.logLines.push(line),
    error: (line) => this.logLines.push(`ERROR ${line}`),
  };
  namenode;
  router;
  coordination;
  /** The superuser's connection, which each start replaces. */
  hdfs: HdfsCalls;

  constructor(
    readonly id: string,
    readonly databaseUrl: string,
    readonly link,
    public logDirectory: string,
    private readonly options,
  ) {}

  async start(overrides = {}) {
    const { id, logger, logDirectory } = this;
    const settings = readSettings({
      'banyan.log.segment-size': '256k',
      ...this.options.settings,
      ...overrides,
    });
    this.coordination = await (this.options.coordinate?.() ?? new CoordinationHub().connect());
    const common = { coordination: this.coordination, secret: SECRET, settings, logger };
    this.namenode = await startNameNode({
      ...common,
      id,
      databaseUrl: this.link.url,
      logDirectory,
      cacheBytes: this.options.cacheBytes ?? 2 ** 24,
      superuser: SUPERUSER,
    });
    const anyPort = { host: '127.0.0.1', port: 0 };
    this.router = await startRouter({ ...common, address: anyPort, local: this.namenode.services });
    const { address } = this.router;
    this.coordination.announce({ role: 'namenode', id, address, pid: process.pid });
    await this.namenode.beginServing();
    this.hdfs = await this.connect();
  }

  connect(user = SUPERUSER) {
    return connectTo(this.router, user);
  }

  async stop() {
    await this.router?.close();
    await this.namenode?.close();
    await this.coordination?.close();
    this.router = this.namenode = this.coordination = undefined;
  }

  /** Stops without a flush. */
  async crash() {
    this.namenode?.halt(new Error('crashed by the test'));
    await this.stop();
  }

  async restartCold() {
    await this.stop();
    await this.start();
  }

  async flushed() {
    await expect.poll(() => this.namenode.stats().unflushedBytes, { timeout: 60_000 }).toBe(0);
  }

  sql(text: string, values?: unknown[]) {
    return query(this.databaseUrl, text, values);
  }

  async count(table: string) {
    return (await this.sql(`SELECT count(*)::int FROM banyan.${table}`))[0].count;
  }
}

export interface NameNodeOptions {
  cacheBytes?: number;
  settings?: object;
  /** Makes a process's link to the cluster. */
  coordinate?: () => unknown;
}

/** Call at the top of a test file. Each NameNode that `start` gives lasts for one test. */
export function useNameNodes(startServer = startPostgres) {
  let postgres;
  beforeAll(async () => void (postgres = await startServer()));
  afterAll(() => postgres?.close());

  async function createEmptyCluster() {
    const url = await postgres.createDatabase();
    const database = new Database(url, console);
    await prepareDatabase(database, { owner: SUPERUSER, group: 'supergroup' });
    await database.close();
    return url;
  }

  async function createDatabase() {
    const url = await createEmptyCluster();
    await query(url, PUBLISH_DATANODES);
    return url;
  }

  async function startOn(url: string, id: string, options: NameNodeOptions) {
    const link = await startDatabaseLink(url);
    const directory = await mkdtemp(join(tmpdir(), 'banyan-test-log-'));
    const server = new TestNameNode(id, url, link, join(directory, 'edits'), options);
    onTestFinished(async () => {
      link.intercept = () => undefined;
      await server.crash();
      link.close();
      await rm(directory, { recursive: true });
      expect(server.logLines.filter((line) => line.startsWith('ERROR A call'))).toEqual([]);
    });
    await server.start();
    return server;
  }

  return {
    start: async (options: NameNodeOptions = {}) => startOn(await createDatabase(), 'nn1', options),
    createDatabase,
    createEmptyCluster,
    backUp: (url: string) => postgres.backUp(url),
    startOn,
    stopPostgres: () => postgres.stop(),
    startPostgres: () => postgres.start(),
  };
}
