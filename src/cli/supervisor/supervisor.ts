/** Runs a whole cluster on this machine, as child processes. */
import { once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { CoordinationHub } from '../../cluster/coordination-hub.js';
import { lockDirectory } from '../../disk/directory-lock.js';
import { createLogger, type Logger } from '../../logging/logger.js';
import { formatAddress, type Address } from '../../protocol/address.js';
import { startAdminApi, type AdminApi } from '../../proxy/admin-api.js';
import type { ClusterStatus, ProcessStatus } from '../../proxy/admin-routes.js';
import type { Settings } from '../../settings/settings.js';
import type { DataDirectory } from '../data-directory.js';
import { PrivatePostgres } from '../postgres/private-postgres.js';
import { onceReleased } from '../processes/lingering.js';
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
const NAMENODE_ID = 'nn1';
/** How long a killed run's ports and locks are waited for. */
const RELEASE_PATIENCE_MS = 3000;

/** Only a run that did not stop in good order leaves its record behind. */
function releasePatience(directory: DataDirectory): number {
  return directory.hasSupervisorRecord() ? RELEASE_PATIENCE_MS : 0;
}

/** Returns once the cluster has stopped. If it cannot start, throws, leaving nothing running. */
export async function superviseCluster(options: ClusterOptions): Promise<void> {
  if (options.databaseUrl !== undefined) checkDatabaseUrl(options.databaseUrl);
  const { directory } = options;
  const lock = await onceReleased(releasePatience(directory), () => directory.claim());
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
      const patienceMs = releasePatience(directory);
      await this.awaitRoleLocks(patienceMs);
      await this.openPorts(patienceMs);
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

  private async awaitRoleLocks(patienceMs: number): Promise<void> {
    const { directory } = this.options;
    const dataNodes = this.dataNodeIds().map((id) => directory.dataNode(id));
    for (const path of [directory.nameNode(NAMENODE_ID), ...dataNodes]) {
      if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) continue;
      await onceReleased(patienceMs, () => lockDirectory(path).release());
    }
  }

  private dataNodeIds(): string[] {
    return Array.from({ length: this.options.dataNodes }, (_, index) => `dn${index + 1}`);
  }

  private async openPorts(patienceMs: number): Promise<void> {
    const { directory, port, httpPort } = this.options;
    const api = {
      address: { host: LOOPBACK, port: httpPort },
      secret: await directory.readOrCreateSecret(),
      coordination: new CoordinationHub().connect(),
      status: () => this.status(),
    };
    this.admin = await onceReleased(patienceMs, () => startAdminApi(api));
    // The NameNode binds this port last, and nobody should wait that long to hear that it is taken.
    await onceReleased(patienceMs, () => findFreeAddress(port));
    const url = `http://${formatAddress(this.admin.address)}`;
    await directory.writeSupervisor({ pid: process.pid, url });
  }

  /** Returns the address for clients. */
  private async startChildren(): Promise<Address> {
    const { directory, port, cacheBytes, settings, logger } = this.options;
    const superuser = currentUser();
    const databaseUrl = this.options.databaseUrl ?? (await this.startPrivateDatabase());
    await directory.makeRoleFolders();
    await adoptDatabase({
      databaseUrl,
      directory,
      nameNodeId: NAMENODE_ID,
      superuser,
      settings,
      logger,
    });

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
      id: NAMENODE_ID,
      address: { host: LOOPBACK, port },
      databaseUrl,
      logDirectory: directory.nameNode(NAMENODE_ID),
      cacheBytes,
      superuser,
      secret: await directory.readOrCreateSecret(),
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
    const ids = this.dataNodeIds();
    const common = { role: 'datanode', address: ANY_PORT, blockManager, settings } as const;
    await Promise.all(
      ids.map((id) => this.startRole({ ...common, id, directory: directory.dataNode(id) })),
    );
  }

  private startRole(plan: RolePlan): Promise<Address> {
    const marker = markerArgument(this.options.directory.path);
    // Leave to lose changes was given for the log as the start found it, and for no later damage.
    const settings = { ...plan.settings, acceptLostLog: false };
    const launch = (address: Address | undefined) =>
      new RoleProcess(address ? { ...plan, address, settings } : plan, marker);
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
