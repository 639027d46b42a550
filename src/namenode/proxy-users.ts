/** Who may act for whom, and from where: the rules of `hadoop.proxyuser.*`. */
import { lookup } from 'node:dns/promises';
import { BlockList, isIP, isIPv6 } from 'node:net';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import { exception } from '../protocol/exceptions.js';
import type { Caller } from '../protocol/rpc/call.js';
import { loadSettings } from '../settings/load-settings.js';
import type { Settings } from '../settings/settings.js';
import type { NameList, ProxyUser } from '../settings/user-rules.js';
import type { Users } from './pipeline/users.js';

interface Rule extends ProxyUser {
  /** Undefined if any will do. */
  readonly addresses: BlockList | undefined;
}

type Rules = ReadonlyMap<string, Rule>;

export class ProxyUsers {
  /** By real user. */
  private rules: Rules = new Map();
  private readonly firstReading: Promise<void>;
  private lastReading: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly settings: Settings,
    private readonly users: Users,
    private readonly logger: Logger,
  ) {
    // A restarted NameNode gets the settings of the cluster's start, with rules since withdrawn.
    this.firstReading = this.reread().catch((error: unknown) =>
      logger.error(`Nobody may impersonate until the next refresh: ${describeError(error)}`),
    );
  }

  /** Readings take turns, so that an older never replaces a newer. One that fails changes nothing. */
  reread(): Promise<void> {
    const reading = this.lastReading.then(async () => {
      const { sources } = this.settings;
      const { proxyUsers } = sources ? (await loadSettings(sources)).settings : this.settings;
      const rules = await Promise.all(
        proxyUsers.map(async (each) => ({ ...each, addresses: await this.resolve(each.hosts) })),
      );
      this.rules = new Map(rules.map((rule) => [rule.name, rule]));
    });
    this.lastReading = reading.catch(() => undefined);
    return reading;
  }

  async check({ user, realUser, address }: Caller): Promise<void> {
    if (realUser === undefined) return;
    await this.firstReading;
    const rule = this.rules.get(realUser);
    if (!rule || !(await this.covers(rule, user)))
      throw exception('Authorization', `User: ${realUser} is not allowed to impersonate ${user}`);
    if (rule.addresses && !rule.addresses.check(address, familyOf(address))) {
      throw exception(
        'Authorization',
        `Unauthorized connection for super-user: ${realUser} from IP /${address}`,
      );
    }
  }

  private async covers({ users, groups }: Rule, user: string): Promise<boolean> {
    if (users === '*' || groups === '*' || users.includes(user)) return true;
    if (groups.length === 0) return false;
    const own = await this.users.groupsOf(user);
    return groups.some((group) => own.has(group));
  }

  /** As in Hadoop, names are looked up when the rules are read, and an unknown one is passed over. */
  private async resolve(hosts: NameList): Promise<BlockList | undefined> {
    if (hosts === '*') return undefined;
    const addresses = new BlockList();
    for (const entry of hosts) {
      const [host = '', bits] = entry.split('/');
      if (bits !== undefined) addresses.addSubnet(host, Number(bits), familyOf(host));
      else
        for (const each of await this.addressesOf(host)) addresses.addAddress(each, familyOf(each));
    }
    return addresses;
  }

  private async addressesOf(host: string): Promise<string[]> {
    try {
      return isIP(host)
        ? [host]
        : (await lookup(host, { all: true })).map(({ address }) => address);
    } catch (error) {
      this.logger.warn(`Cannot find ${host}, a host of a proxy user: ${describeError(error)}`);
      return [];
    }
  }
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4';
}
