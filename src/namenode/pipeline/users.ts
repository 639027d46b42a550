import { LRUCache } from 'lru-cache';
import type { Settings } from '../../settings/settings.js';
import type { User } from '../operations/context.js';
import { GroupLookup } from './group-lookup.js';

const MAX_USERS = 10_000;

/**
 * Callers with their groups. Groups that have expired stay in use while they are being looked up again,
 * so that a busy user never waits, but for no more than a second lifetime.
 */
export class Users {
  private readonly lookup = new GroupLookup();
  private readonly superuser: User;
  private readonly staticGroups: ReadonlyMap<string, readonly string[]>;
  private known: LRUCache<string, User>;

  constructor(
    superuser: string,
    private readonly settings: Settings,
  ) {
    this.superuser = { name: superuser, groups: new Set(), isSuperuser: true };
    this.staticGroups = new Map(settings.staticGroups);
    this.known = this.emptyCache();
  }

  /** Returns undefined if `load` has to come first. */
  get(name: string): User | undefined {
    if (name === this.superuser.name) return this.superuser;
    const user = this.known.get(name);
    const leftMs = this.known.getRemainingTTL(name);
    if (!user || leftMs >= 0) return user;
    if (-leftMs > this.settings.groupsLifetimeMs) return undefined;
    // If lookups keep failing, a call will have to wait for one, and then reports the failure.
    this.load(name).catch(() => undefined);
    return user;
  }

  /** Unlike `get`, this waits for current groups, and has the superuser's too. */
  load(name: string): Promise<User> {
    return this.known.forceFetch(name, { allowStale: false });
  }

  async groupsOf(name: string): Promise<ReadonlySet<string>> {
    return (await this.load(name)).groups;
  }

  /** Lookups that are under way end in the old cache, for their answers may be out of date. */
  forget(): void {
    this.known = this.emptyCache();
  }

  close(): void {
    this.lookup.close();
  }

  private emptyCache(): LRUCache<string, User> {
    const { superuserGroup, groupsLifetimeMs, noGroupsLifetimeMs } = this.settings;
    return new LRUCache<string, User>({
      max: MAX_USERS,
      ttl: groupsLifetimeMs,
      ttlResolution: 1000,
      allowStale: true,
      noDeleteOnStaleGet: true,
      noDeleteOnFetchRejection: true,
      ignoreFetchAbort: true,
      fetchMethod: async (name, _old, { options }) => {
        const groups = new Set(this.staticGroups.get(name) ?? (await this.lookup.groupsOf(name)));
        if (groups.size === 0) options.ttl = Math.min(groupsLifetimeMs, noGroupsLifetimeMs);
        return { name, groups, isSuperuser: groups.has(superuserGroup) };
      },
    });
  }
}
