import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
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
export const NO_TIMED_FLUSH = { 'banyan.flush.interval': '1h' };

/** Three DataNodes as the block manager would publish them. These tests move no data. */
const PUBLISH_DATANODES = `
  INSERT INTO banyan.datanodes
      (uuid, ip_address, host_name, transfer_port, http_port, ipc_port, state, last_heartbeat_at)
    SELECT 'dn' || n, '127.0.0.1', 'localhost', n, n, n, 'live', 0 FROM generate_series(1, 3) n;
  INSERT INTO banyan.storages (datanode_uuid, storage_id, type, capacity, used, remaining)
    SELECT 'dn' || n, 'disk' || n, 'DISK', 3e12, 1e12, 2e12 FROM generate_series(1, 3) n`;

/** A NameNode in this process, on a database of its own that it reaches through a link. */
class TestNameNode {
  readonly logLines: string[] = [];
  readonly logger = {
    info: (line) => this.logLines.push(line),
    warn: (line) => this.logLines.push(line),
    error: (line) => this.logLines.push(`ERROR ${line}`),
  };
  namenode;
  router;
  /** The superuser's connection, which each start replaces. */
  hdfs: HdfsCalls;

  constructor(
    readonly databaseUrl: string,
    readonly link,
    public logDirectory: string,
    private readonly options,
  ) {}

  async start(overrides = {}) {
    const { logger, logDirectory } = this;
    const settings = readSettings({
      'banyan.log.segment-size': '256k',
      ...this.options.settings,
      ...overrides,
    });
    this.namenode = await startNameNode({
      id: 'nn1',
      databaseUrl: this.link.url,
      logDirectory,
      cacheBytes: this.options.cacheBytes ?? 2 ** 24,
      superuser: SUPERUSER,
      settings,
      logger,
    });
    const address = { host: '127.0.0.1', port: 0 };
    this.router = await startRouter({ address, local: this.namenode.services, settings, logger });
    this.hdfs = await this.connect();
  }

  async connect(user = SUPERUSER) {
    const { address } = this.router;
    return new HdfsCalls(await RpcClient.connect({ address, protocol: ClientProtocol.name, user }));
  }

  async stop() {
    await this.router?.close();
    await this.namenode?.close();
    this.router = this.namenode = undefined;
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

/** Call at the top of a test file. Each NameNode that `start` gives lasts for one test. */
export function useNameNodes() {
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres?.close());

  async function start(options: { cacheBytes?: number; settings?: object } = {}) {
    const url = await postgres.createDatabase();
    const link = await startDatabaseLink(url);
    const directory = await mkdtemp(join(tmpdir(), 'banyan-test-log-'));
    const server = new TestNameNode(url, link, join(directory, 'edits'), options);
    onTestFinished(async () => {
      link.intercept = () => undefined;
      await server.crash();
      link.close();
      await rm(directory, { recursive: true });
      expect(server.logLines.filter((line) => line.startsWith('ERROR A call'))).toEqual([]);
    });

    const database = new Database(url, server.logger);
    await prepareDatabase(database, { owner: SUPERUSER, group: 'supergroup' });
    await database.close();
    await server.sql(PUBLISH_DATANODES);
    await server.start();
    return server;
  }

  return { start, stopPostgres: () => postgres.stop(), startPostgres: () => postgres.start() };
}
