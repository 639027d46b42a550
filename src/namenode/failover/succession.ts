import type { Lease } from '../../cluster/leases/lease.js';
import { READS_PER_DURATION } from '../../cluster/leases/silence.js';
import type { MountTable } from '../../cluster/mount-table.js';
import { mayPass } from '../../cluster/hindrance.js';
import { readHomes } from '../../dbschema/mounts.js';
import type { Incarnation } from '../../dbschema/namenodes.js';
import { readRoll, type NameNodeLease } from '../../dbschema/process-leases.js';
import { SetbackError } from '../../dbschema/setback.js';
import { describeError } from '../../logging/errors.js';
import { Doorbell } from '../doorbell.js';
import { lendMounts, type MountChangerParts } from '../partition/mount-changer.js';
import { divideEstate, heirsForAttempt } from './heirs.js';
import { RollCall } from './roll-call.js';
import { standIn, type StandInOptions } from './stand-in.js';

export interface SuccessionParts extends MountChangerParts, StandInOptions {
  readonly lease: Lease;
}

/** Moves mounts off NameNodes that fail or stop, and back again. Every NameNode runs one. */
export class Succession {
  private readonly rollCall = new RollCall();
  private readonly takeovers = new Map<string, Promise<void>>();
  /** By NameNode, why the last takeover failed. It is logged once, however often it is tried. */
  private readonly troubles = new Map<string, string>();
  private lastRead: Promise<unknown> = Promise.resolve();
  private homecoming: Promise<void> | undefined;
  /** The last version of the table that is known to have none of this NameNode's mounts away. */
  private settledVersion = 0;
  private servingSince: number | undefined;

  constructor(private readonly parts: SuccessionParts) {}

  /** Runs until the signal aborts. It rejects if the database has gone backwards. */
  async run(): Promise<void> {
    const { settings, signal } = this.parts;
    const doorbell = new Doorbell(signal);
    try {
      while (!signal.aborted) {
        await this.lookAround().catch(ignoreIfPassing);
        await doorbell.wait(settings.leaseMs / READS_PER_DURATION);
      }
    } finally {
      if (signal.aborted) await Promise.all([...this.takeovers.values(), this.homecoming]);
    }
  }

  /** Says that others can reach this NameNode now, so that it may be given mounts. */
  async beginServing(): Promise<void> {
    this.servingSince = performance.now();
    await this.parts.lease.declare('serving');
  }

  /** Gives all this NameNode's mounts to those that serve, if there are any. */
  async handOver(): Promise<void> {
    const { lease, ownership } = this.parts;
    this.servingSince = undefined;
    await lease.declare('leaving');
    await this.homecoming;
    await this.bequeath(ownership.namenode);
  }

  private async lookAround(): Promise<void> {
    const { ownership, lease, settings } = this.parts;
    // This is how the table reaches a NameNode while ZooKeeper is away.
    if ((await this.callRoll()) > ownership.table.version) await ownership.refresh();
    if (this.servingSince === undefined || !lease.isHeld) return;

    for (const failed of this.rollCall.failed(ownership.table)) {
      const { namenode } = failed;
      if (namenode === ownership.namenode || this.takeovers.has(namenode)) continue;
      const takeover = this.takeOver(failed).finally(() => this.takeovers.delete(namenode));
      this.takeovers.set(namenode, takeover);
    }
    const isSteady = performance.now() - this.servingSince >= settings.returnAfterMs;
    if (isSteady && ownership.table.version > this.settledVersion) {
      this.homecoming ??= this.bringHome().finally(() => (this.homecoming = undefined));
    }
  }

  /** Returns the version of the mount table. Reads take turns, so that none seems to go backwards. */
  private callRoll(): Promise<number> {
    const read = this.lastRead.then(async () => {
      const { version } = this.parts.ownership.table;
      const { leases, mountVersion, setback } = await readRoll(this.parts.leasePool);
      if (setback !== null) throw new SetbackError(setback);
      if (mountVersion < version) {
        throw new SetbackError(`it has lost version ${version} of the mount table`);
      }
      this.rollCall.observe(leases, performance.now());
      return mountVersion;
    });
    this.lastRead = read.catch(() => undefined);
    return read;
  }

  private async takeOver(failed: NameNodeLease): Promise<void> {
    const { logger, signal } = this.parts;
    const { namenode } = failed;
    try {
      await standIn(this.parts, failed, (run) => this.bequeath(namenode, run));
      this.troubles.delete(namenode);
    } catch (error) {
      const trouble = describeError(error);
      if (signal.aborted || this.troubles.get(namenode) === trouble) return;
      this.troubles.set(namenode, trouble);
      logger.error(`Cannot take over from ${namenode}: ${trouble}`);
    }
  }

  /** `absent` is the run that stands in for `leaver`, if that has failed. */
  private async bequeath(leaver: string, absent?: Incarnation): Promise<void> {
    const { ownership, leasePool, peers } = this.parts;
    const plan = async (table: MountTable, attempt: number) => {
      await this.callRoll();
      const serving = this.rollCall.serving.filter((namenode) => namenode !== leaver);
      // This NameNode is the one heir that it can surely reach.
      const own = serving.filter((namenode) => namenode === ownership.namenode);
      const heirs = heirsForAttempt([...new Set([...own, ...serving])], attempt);
      const homes = await readHomes(leasePool);
      return divideEstate({ table, leaver, heirs, homes, zoneOf: peers.zoneOf });
    };
    await lendMounts(this.parts, plan, absent);
  }

  private async bringHome(): Promise<void> {
    const { ownership, leasePool, logger, signal } = this.parts;
    const { namenode } = ownership;
    const plan = async (table: MountTable) => {
      const homes = await readHomes(leasePool);
      const away = table.mounts.filter(({ path }) => homes.get(path) === namenode);
      if (away.length === 0) this.settledVersion = table.version;
      const { serving } = this.rollCall;
      return away
        .filter((mount) => this.servingSince !== undefined && serving.includes(mount.namenode))
        .map(({ path }) => ({ path, namenode }));
    };
    try {
      await lendMounts(this.parts, plan);
    } catch (error) {
      if (!signal.aborted) logger.warn(`Cannot take mounts back yet: ${describeError(error)}`);
    }
  }
}

function ignoreIfPassing(error: unknown): void {
  if (!mayPass(error)) throw error;
}
