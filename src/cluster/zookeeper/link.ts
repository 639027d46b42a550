/**
 * Coordination through ZooKeeper. Below the chroot, `/banyan/members` has a child for each member
 * and `/banyan/mounts` holds the table. One loop compares ZooKeeper with what should be there,
 * on every new connection and whenever a watch fires, so no kind of loss needs code of its own.
 */
import { createHmac, randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { formatAddress, type Address } from '../../protocol/address.js';
import type { ClusterView, Coordination, Member } from '../coordination.js';
import type { MountTable } from '../mount-table.js';
import { ViewHolder } from '../view-holder.js';
import { AccessDeniedError, SessionExpiredError, ZooKeeperConnection } from './connection.js';
import type { Session } from './connection.js';
import { formatEnsemble, type Ensemble } from './ensemble.js';
import { decodeMounts, encodeMounts } from './node-data.js';
import { Roster } from './roster.js';

export interface ZooKeeperOptions {
  readonly ensemble: Ensemble;
  readonly secret: string;
  readonly logger: Logger;
  /** How long a killed process stays a member. The servers may choose another value. */
  readonly sessionTimeoutMs?: number;
  /** Ends the wait for the first view. */
  readonly signal?: AbortSignal;
}

const SESSION_TIMEOUT_MS = 10_000;
const FIRST_DELAY_MS = 25;
const LONGEST_DELAY_MS = 1000;

/** A digest login crosses the network as it is, so it must not reveal the secret. */
export function zooKeeperLogin(secret: string): string {
  return `banyan:${createHmac('sha256', secret).update('zookeeper').digest('hex')}`;
}

/** Resolves with the first view, however long that takes. Rejects if ZooKeeper denies access. */
export async function connectToZooKeeper(options: ZooKeeperOptions): Promise<Coordination> {
  const link = new ZooKeeperLink(options);
  try {
    await link.start();
    return link;
  } catch (error) {
    await link.close();
    throw error;
  }
}

function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return sleep(milliseconds, undefined, { signal }).catch(() => undefined);
}

class ZooKeeperLink implements Coordination {
  private readonly holder = new ViewHolder();
  private readonly closing = new AbortController();
  private readonly root: string;
  private readonly roster: Roster;
  private news = new AbortController();
  private session: Session | undefined;
  private running: Promise<void> | undefined;
  private unpublished: MountTable | undefined;
  /** Of the data from which `view.mounts` was read, on this connection. */
  private mountsChangeId: string | undefined;
  /** Why the latest attempt failed, until one succeeds. */
  private trouble: string | undefined;
  private starting: { resolve(): void; reject(cause: Error): void } | undefined;

  constructor(private readonly options: ZooKeeperOptions) {
    this.root = `${options.ensemble.chroot}/banyan`;
    this.roster = new Roster(`${this.root}/members`, options.logger);
  }

  get view(): ClusterView {
    return this.holder.view;
  }

  async start(): Promise<void> {
    const { ensemble, signal } = this.options;
    const giveUp = () => {
      const reason = this.trouble ?? 'it has not answered';
      const message = `Cannot reach ZooKeeper at ${formatEnsemble(ensemble)}: ${reason}`;
      this.starting?.reject(new Error(message));
    };
    signal?.throwIfAborted();
    signal?.addEventListener('abort', giveUp);
    try {
      await new Promise<void>((resolve, reject) => {
        this.starting = { resolve, reject };
        this.running = this.run();
      });
    } finally {
      this.starting = undefined;
      signal?.removeEventListener('abort', giveUp);
    }
  }

  subscribe(listener: () => void): () => void {
    return this.holder.subscribe(listener);
  }

  announce(member: Member): void {
    this.roster.announce(member);
    this.news.abort();
  }

  publishMounts(mounts: MountTable): void {
    this.unpublished = mounts;
    this.news.abort();
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.holder.close();
    this.news.abort();
    await this.running;
  }

  private get isClosing(): boolean {
    return this.closing.signal.aborted;
  }

  private async run(): Promise<void> {
    const { servers } = this.options.ensemble;
    let delayMs = FIRST_DELAY_MS;
    for (let turn = randomInt(servers.length); !this.isClosing; turn++) {
      const server = servers[turn % servers.length]!;
      try {
        await this.followOn(server);
      } catch (error) {
        delayMs = this.trouble ? Math.min(LONGEST_DELAY_MS, 2 * delayMs) : FIRST_DELAY_MS;
        this.noteFailure(server, error);
        await pause(delayMs * (0.5 + Math.random() / 2), this.closing.signal);
      }
    }
  }

  /** Returns once the link is closed. Throws if this server is of no more use. */
  private async followOn(server: Address): Promise<void> {
    const { secret, logger, sessionTimeoutMs = SESSION_TIMEOUT_MS } = this.options;
    const connection = new ZooKeeperConnection({
      server,
      session: this.session,
      sessionTimeoutMs,
      login: zooKeeperLogin(secret),
      onNews: () => this.news.abort(),
    });
    try {
      this.session = await connection.opened(this.closing.signal);
      this.mountsChangeId = undefined;
      await this.prepareNodes(connection);
      while (!this.isClosing) {
        this.news = new AbortController();
        await this.refresh(connection);
        if (this.trouble) logger.info(`Reached ZooKeeper at ${formatAddress(server)}`);
        this.trouble = undefined;
        this.starting?.resolve();
        await this.awaitNews(connection);
      }
      await this.publish(connection);
      await connection.endSession();
    } finally {
      connection.destroy(new Error('the connection is closed'));
    }
  }

  /** The library sends pings, but never misses their answers. */
  private async awaitNews(connection: ZooKeeperConnection): Promise<void> {
    const { signal } = this.news;
    for (;;) {
      await pause(connection.patienceMs, signal);
      if (signal.aborted) return;
      await connection.exists(this.root);
    }
  }

  private noteFailure(server: Address, error: unknown): void {
    if (error instanceof SessionExpiredError) this.session = undefined;
    const wasFailing = this.trouble !== undefined;
    this.trouble = describeError(error);
    const place = `ZooKeeper at ${formatAddress(server)}`;
    if (error instanceof AccessDeniedError) {
      this.trouble +=
        ` for ${this.root}. Either the secret is wrong, or another cluster has that node ` +
        'and this one needs a chroot.';
      this.starting?.reject(new Error(`Cannot use ${place}: ${this.trouble}`));
      if (this.starting) return;
    }
    if (wasFailing || this.isClosing) return;
    this.options.logger.warn(`Waiting for ${place}: ${this.trouble}`);
  }

  private async prepareNodes(connection: ZooKeeperConnection): Promise<void> {
    const { chroot } = this.options.ensemble;
    const names = chroot.split('/');
    // Other clusters may come to share the way to our chroot, so that stays open.
    for (let length = 2; length <= names.length; length++) {
      const path = names.slice(0, length).join('/');
      if (!(await connection.exists(path))) await connection.createOpen(path);
    }
    for (const path of [this.root, this.roster.path]) {
      if (!(await connection.exists(path))) await connection.create(path);
      // Being a write, this also makes a server that lags catch up before we read from it.
      await connection.closeToOthers(path);
    }
  }

  private async refresh(connection: ZooKeeperConnection): Promise<void> {
    await this.publish(connection);
    const members = await this.roster.refresh(connection, (interim) =>
      this.holder.update({ members: interim }),
    );
    this.holder.update({ members, mounts: await this.readMounts(connection) });
  }

  private async publish(connection: ZooKeeperConnection): Promise<void> {
    const mounts = this.unpublished;
    if (!mounts) return;
    await connection.put(`${this.root}/mounts`, encodeMounts(mounts));
    if (this.unpublished === mounts) this.unpublished = undefined;
    // If the table is lost or overwritten before we read it back, that too must show as a change.
    this.holder.update({ mounts });
    this.mountsChangeId = undefined;
  }

  private async readMounts(connection: ZooKeeperConnection): Promise<MountTable | undefined> {
    const path = `${this.root}/mounts`;
    const changeId = await connection.watchNode(path);
    if (changeId !== undefined && changeId === this.mountsChangeId) return this.view.mounts;
    const data = changeId === undefined ? undefined : await connection.read(path);
    this.mountsChangeId = changeId;
    const mounts = data && decodeMounts(data);
    if (data && !mounts) this.options.logger.warn(`Ignoring the malformed node ${path}`);
    return mounts;
  }
}
