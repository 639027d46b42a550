import { randomBytes } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { BanyanRun } from './banyan.js';

/** One `banyan proxy`, `namenode`, `blockmanager` or `datanode`. */
export class RoleRun extends BanyanRun {
  /** Resolves with the address that it advertises. */
  async ready() {
    const [, host, port] = await this.printed(/is ready at (?:hdfs:\/\/)?([\w.]+):(\d+)/);
    return { host, port: Number(port) };
  }

  async adminUrl() {
    return (await this.printed(/admin API at (\S+)\n/))[1];
  }

  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.child.kill(signal);
    return this.finished;
  }
}

/** A cluster with no supervisor, on free loopback ports. Call `close` when done. */
export class RoleCluster {
  readonly secret = randomBytes(16).toString('hex');
  /** All its roles share this. */
  readonly dataDir = mkdtempSync(join(tmpdir(), 'banyan-test-roles-'));
  private readonly runs: RoleRun[] = [];
  private readonly clients: RpcClient[] = [];

  constructor(
    readonly zookeeper: string,
    readonly database: string,
    /** What stands for `banyan`, if not this checkout's build. */
    private readonly program?: readonly string[],
  ) {}

  /** Starts a role without waiting for it. `flags` override the usual ones. */
  launch(role: string, ...flags: string[]) {
    const database = ['--database', this.database];
    const dataDir = ['--data-dir', this.dataDir];
    const usual = {
      proxy: ['--http-port', '0'],
      namenode: [...database, ...dataDir, '--id', 'nn1', '--cache-size', '8MiB'],
      blockmanager: database,
      datanode: [...dataDir, '--id', 'dn1', '--ipc-port', '0'],
    }[role];
    const args = [role, '--zookeeper', this.zookeeper, '--port', '0', ...usual, ...flags];
    const env = { ...process.env, BANYAN_SECRET: this.secret };
    const run = new RoleRun(args, { env, program: this.program });
    this.runs.push(run);
    return run;
  }

  /** The superuser's ClientProtocol connection to a proxy or a NameNode. */
  async connect(run: RoleRun) {
    const user = userInfo().username;
    const address = await run.ready();
    const client = await RpcClient.connect({ address, protocol: ClientProtocol.name, user });
    this.clients.push(client);
    return client;
  }

  async close() {
    for (const client of this.clients) client.close();
    await Promise.all(this.runs.map((run) => run.stop('SIGKILL')));
    await rm(this.dataDir, { recursive: true, force: true, maxRetries: 5 });
  }
}
