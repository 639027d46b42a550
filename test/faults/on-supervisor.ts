import { setTimeout as sleep } from 'node:timers/promises';
import { withAdminApi } from '../../src/cli/cluster-access.js';
import { parseHdfsUrl } from '../../src/client/connect-options.js';
import type { Address } from '../../src/protocol/address.js';
import type { AdminEndpoint } from '../../src/proxy/admin-client.js';
import type { ProcessStatus } from '../../src/proxy/admin-routes.js';
import { TestCluster } from '../support/cluster.js';
import { LOOPBACK, NAMENODES, settingFlags, through } from './cluster.js';
import type { Cluster, ClusterSetup } from './cluster.js';
import { exitsInSupervisorLog } from './exits.js';
import { Relay } from './relay.js';

/** `banyan start`. All its processes share one link, to the database. */
export class ClusterOnSupervisor implements Cluster {
  proxies: Address[];
  namenodes: Address[];
  admin: AdminEndpoint;
  private readonly cluster: TestCluster;
  private database: Relay | undefined;
  private processes: readonly ProcessStatus[] = [];

  constructor(private readonly setup: ClusterSetup) {
    this.cluster = new TestCluster({ namenodes: NAMENODES.length, program: setup.program });
  }

  async start() {
    const { cluster, setup } = this;
    this.database = await Relay.open(LOOPBACK, setup.servers.postgresAddress);
    const url = through(this.database, await setup.servers.newDatabase());
    await cluster.start(['--database', url, '--cache-size', '8MiB', ...settingFlags(setup)]);
    this.processes = (await cluster.status()).processes;
    this.proxies = [cluster.address];
    this.namenodes = NAMENODES.map((id) => parseHdfsUrl(`hdfs://${this.statusOf(id).address}`));
    this.admin = await withAdminApi({ dataDir: cluster.dataDir }, async (endpoint) => endpoint);
  }

  /** A status takes a second while any process is paused, so the last one is used if it is true. */
  async pidOf(id: string) {
    while (!this.cluster.pids().includes(this.statusOf(id).pid)) {
      await sleep(20);
      this.processes = (await this.cluster.status()).processes;
    }
    return this.statusOf(id).pid;
  }

  keepDown() {
    return () => undefined;
  }

  link() {
    return this.database;
  }

  takeRecord() {
    const { run } = this.cluster;
    const log = run.stderr;
    run.stderr = '';
    const exits = exitsInSupervisorLog(log);
    if (!run.isRunning) exits.push({ id: 'supervisor', end: 'has ended', hadServed: true });
    return { log, exits };
  }

  async close() {
    if (this.cluster.run) await this.cluster.kill();
    await this.cluster.close();
    this.database?.close();
  }

  private statusOf(id: string) {
    return this.processes.find((process) => process.id === id);
  }
}
