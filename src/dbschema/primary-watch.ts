import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, errorCode } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import type { Server } from './database-url.js';
import { probe, type Sighting } from './server-probe.js';

/** Having found its first primary, a process gives silent hosts this long to show a later one. */
const GRACE_MS = 200;
/** The classes of SQLSTATEs for a refused login and an unknown database. */
const MISTAKE = /^(28|3D)/;

export interface Follower {
  readonly logger: Logger;
  /** Says that the primary is now another server. */
  onMove(): void;
}

const watches = new Map<string, PrimaryWatch>();

/** Knows which of a database's servers is the primary. The pools of a process share one. */
export class PrimaryWatch {
  private readonly followers = new Set<Follower>();
  private readonly sightings = new Map<Server, Sighting>();
  private primary: Server | undefined;
  private highestTimeline = 0;
  private probes: AbortController | undefined;
  private firstLook = Promise.resolve();
  private isLooking = false;
  private silentPrimary: Server | undefined;

  private constructor(private readonly servers: readonly Server[]) {}

  /** A watch outlives its followers, so that the process remembers the timeline. */
  static of(servers: readonly Server[]): PrimaryWatch {
    const key = servers.map(({ url }) => url).join(' ');
    const watch = watches.get(key) ?? new PrimaryWatch(servers);
    watches.set(key, watch);
    return watch;
  }

  /** The server that was last seen to be the primary. It need not be answering now. */
  get current(): Server | undefined {
    return this.servers.length === 1 ? this.servers[0] : this.primary;
  }

  /** Resolves, within `timeoutMs`, once it is worth asking for `current`. */
  async follow(follower: Follower, timeoutMs: number): Promise<void> {
    if (this.servers.length === 1) return;
    this.followers.add(follower);
    if (!this.probes) this.startProbes();
    if (!this.isLooking) return;
    await Promise.race([this.firstLook, sleep(timeoutMs, undefined, { ref: false })]);
  }

  unfollow(follower: Follower): void {
    this.followers.delete(follower);
    if (this.followers.size > 0) return;
    this.probes?.abort();
    this.probes = this.primary = this.silentPrimary = undefined;
    this.sightings.clear();
  }

  /** Says why a new session is not to be used, given what its own server has told it. */
  objectionTo(timeline: number | null): string | undefined {
    if (timeline === null) return 'is a standby';
    if (timeline >= this.highestTimeline) return undefined;
    return `is a former primary, on timeline ${timeline} and not ${this.highestTimeline}`;
  }

  noteTimeline(timeline: number | null): void {
    this.highestTimeline = Math.max(this.highestTimeline, timeline ?? 0);
  }

  /** Why there is no `current`. */
  absence(): unknown {
    const reasons = [];
    for (const server of this.servers) {
      const seen = this.sightings.get(server);
      if (seen?.role === 'absent') {
        if (MISTAKE.test(errorCode(seen.error) ?? '')) return seen.error;
        reasons.push(`${server.name}: ${describeError(seen.error)}`);
      } else {
        const objection =
          seen && seen.role !== 'silent' ? this.objectionTo(seen.timeline) : undefined;
        reasons.push(`${server.name} ${objection ?? 'has not answered in time'}`);
      }
    }
    return new Error(`no host is the primary (${reasons.join('; ')})`);
  }

  private startProbes(): void {
    const { signal } = (this.probes = new AbortController());
    setMaxListeners(0, signal);
    this.isLooking = true;
    this.firstLook = new Promise((resolve) => {
      let grace: NodeJS.Timeout | undefined;
      const decide = () => {
        clearTimeout(grace);
        resolve();
        if (signal.aborted) return;
        this.isLooking = false;
        this.choose();
      };
      signal.addEventListener('abort', decide);
      for (const server of this.servers) {
        void probe(server, signal, (sighting) => {
          if (signal.aborted) return;
          this.sightings.set(server, sighting);
          if (sighting.role === 'primary') this.noteTimeline(sighting.timeline);
          if (server === this.primary) this.noteSilence(server, sighting);
          if (!this.isLooking || this.sightings.size === this.servers.length) decide();
          else if (sighting.role === 'primary') grace ??= setTimeout(decide, GRACE_MS);
        });
      }
    });
  }

  private noteSilence(primary: Server, { role }: Sighting): void {
    if (role === 'primary' || role === 'standby') this.silentPrimary = undefined;
    if (role !== 'silent' || this.silentPrimary === primary) return;
    this.silentPrimary = primary;
    this.warn(`The database's primary, ${primary.name}, has stopped answering`);
  }

  private warn(message: string): void {
    const [first] = this.followers;
    first?.logger.warn(message);
  }

  private choose(): void {
    const candidates = this.servers.filter((server) => {
      const seen = this.sightings.get(server);
      return seen?.role === 'primary' && seen.timeline === this.highestTimeline;
    });
    const [next] = candidates;
    const former = this.primary;
    if (!next || (former && candidates.includes(former))) return;
    this.primary = next;
    if (!former) return;
    this.warn(
      `The database's primary is now ${next.name}, on timeline ${this.highestTimeline}, ` +
        `in place of ${former.name}`,
    );
    for (const follower of this.followers) follower.onMove();
  }
}
