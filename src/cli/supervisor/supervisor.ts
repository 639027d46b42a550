/** Runs a whole cluster on this machine, as child processes. */
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { createLogger, type Logger } from '../../logging/logger.js';
import { formatAddress, type Address } from '../../protocol/address.js';
import { startAdminApi, type AdminApi } from '../../proxy/admin-api.js';
import type { ClusterStatus, ProcessStatus } from '../../proxy/admin-routes.js';
import type { Settings } from '../../settings/settings.js';
import type { DataDirectory } from '../data-directory.js';
import { PrivatePostgres } from '../postgres/private-postgres.js';
import { LOOPBACK, findFreeAddress } from '../processes/ports.js';
import { endSurvivors, markerArgument } from '../processes/survivors.js';
import { VERSION } from '../version.js';
import { adoptDatabase, checkDatabaseUrl, checkPrivateDatabase } from './cluster-database.js';
import type { RolePlan } from './messages.js';
import { RoleProcess } from './role-process.js';
import { Supervised, type SupervisedOptions } from './supervised.js';

export interface ClusterOptions {
  readonly directory: DataDirectory;
  readonly port: number;
  readonly httpPort: number;
  readonly dataNodes: number;
  readonly cacheBytes: number;
  /** Undefined for the private database. */
  readonly databaseUrl: string | undefined;
  readonly settings: Settings;
  readonly logger: Logger;
  /** Stops the cluster, also while it starts. */
  readonly signal: AbortSignal;
  readonly onReady: (fileSystem: string) => void;
}

const ANY_PORT: Address = { host: LOOPBACK, port: 0 };

/** Returns once the cluster has stopped. If it cannot start, throws, leaving nothing running. */
export async function superviseCluster(options: ClusterOptions): Promise<void> {
  if (options.databaseUrl !== undefined) checkDatabaseUrl(options.databaseUrl);
  const lock = await options.directory.claim();
  try {
    await new Supervisor(options).run();
  } finally {
    lock.release();
  }
}

function currentUser(): string {
  try {
    return userInfo().username;
  } catch (cause) {
    const uid = String(process.geteuid?.());
    throw new Error(`The superuser needs a name, and user ${uid} has no account`, { cause });
  }
}

class Supervisor {
  /** In the order of starting, which stopping reverses. */
  private readonly children: Supervised[] = [];
  private readonly stopRequested: Promise<unknown>;
  private admin: AdminApi | undefined;
  private fileSystem: string | null = null;

  constructor(private readonly options: ClusterOptions) {
    const { signal } = options;
    this.stopRequested = signal.aborted ? Promise.resolve() : once(signal, 'abort');
  }

  async run(): Promise<void> {
    const { directory, logger, signal, onReady } = this.options;
    try {
      await endSurvivors(directory.path, logger);
      await this.openPorts();
      this.fileSystem = `hdfs://${formatAddress(await this.startChildren())}`;
      onReady(this.fileSystem);
      await this.stopRequested;
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      for (const child of this.children.toReversed()) await child.stop();
      await this.admin?.close();
      await directory.removeSupervisor();
    }
  }

  private async openPorts(): Promise<void> {
    const { directory, port, httpPort } = this.options;
    this.admin = await startAdminApi({
      address: { host: LOOPBACK, port: httpPort },
      secret: await directory.readOrCreateSecret(),
      status: () => this.status(),
    });
    // The NameNode binds this port last, and nobody should wait that long to hear that it is taken.
    await findFreeAddress(port);
    const url = `http://${formatAddress(this.admin.address)}`;
    await directory.writeSupervisor({ pid: process.pid, url });
  }

  /** Returns the address for clients. */
  private async startChildren(): Promise<Address> {
    const { directory, port, cacheBytes, settings, logger } = this.options;
    const superuser = currentUser();
    const databaseUrl = this.options.databaseUrl ?? (await this.startPrivateDatabase());
    await adoptDatabase({ databaseUrl, directory, superuser, settings, logger });

    const blockManager = await this.startRole({
      role: 'blockmanager',
      id: 'bm1',
      address: ANY_PORT,
      databaseUrl,
      settings,
    });
    await this.startDataNodes(blockManager);
    return this.startRole({
      role: 'namenode',
      id: 'nn1',
      address: { host: LOOPBACK, port },
      databaseUrl,
      logDirectory: directory.nameNode('nn1'),
      cacheBytes,
      superuser,
      settings,
    });
  }

  private async startPrivateDatabase(): Promise<string> {
    const { directory } = this.options;
    await checkPrivateDatabase(directory);
    const postgres = await PrivatePostgres.prepare(directory.postgres, createLogger('postgres'));
    await this.startChild({ role: 'database', id: 'postgres', launch: () => postgres.launch() });
    return postgres.url();
  }

  private async startDataNodes(blockManager: Address): Promise<void> {
    const { directory, dataNodes, settings, logger } = this.options;
    const leftOut = directory.dataNode(`dn${dataNodes + 1}`);
    if (existsSync(leftOut)) {
      logger.warn(`With --datanodes ${dataNodes}, nothing serves the blocks in ${leftOut}`);
    }
    const ids = Array.from({ length: dataNodes }, (_, index) => `dn${index + 1}`);
    const common = { role: 'datanode', address: ANY_PORT, blockManager, settings } as const;
    await Promise.all(
      ids.map((id) => this.startRole({ ...common, id, directory: directory.dataNode(id) })),
    );
  }

  private startRole(plan: RolePlan): Promise<Address> {
    const marker = markerArgument(this.options.directory.path);
    const launch = (address = plan.address) => new RoleProcess({ ...plan, address }, marker);
    return this.startChild({ role: plan.role, id: plan.id, launch });
  }

  private async startChild(description: Omit<SupervisedOptions, 'logger'>): Promise<Address> {
    const { logger, signal } = this.options;
    signal.throwIfAborted();
    const child = new Supervised({ ...description, logger });
    this.children.push(child);
    const interrupted = this.stopRequested.then(() => Promise.reject(new Error('Interrupted')));
    return Promise.race([child.start(), interrupted]);
  }

  private async status(): Promise<ClusterStatus> {
    const { signal } = this.options;
    const own: ProcessStatus = {
      role: 'supervisor',
      id: 'supervisor',
      pid: process.pid,
      address: this.admin ? formatAddress(this.admin.address) : null,
      state: signal.aborted ? 'stopping' : this.fileSystem ? 'running' : 'starting',
      restarts: 0,
    };
    const children = await Promise.all(this.children.map((child) => child.status()));
    return { version: VERSION, fileSystem: this.fileSystem, processes: [own, ...children] };
  }
}
