import { randomUUID } from 'node:crypto';
import type { Logger } from '../../logging/logger.js';
import { formatAddress } from '../../protocol/address.js';
import { memberKey, type Member } from '../coordination.js';
import type { ZooKeeperConnection } from './connection.js';
import { decodeMember, encodeMember } from './node-data.js';

interface Announcement {
  readonly member: Member;
  /** Of its node's name. By this we know the node even if the answer to its creation was lost. */
  readonly prefix: string;
  state: 'new' | 'listed' | 'replaced';
}

interface Listing {
  readonly name: string;
  readonly member: Member;
}

/** ZooKeeper appends a signed 32-bit counter to the name. */
function sequenceOf(name: string): number {
  return Number(/_(-?\d+)$/.exec(name)?.[1] ?? 0);
}

/** Of namesakes, only the newest is a member. */
function membersOf(listed: readonly Member[]): Member[] {
  const newest = new Map(listed.map((member) => [memberKey(member), member]));
  return listed.filter((member) => newest.get(memberKey(member)) === member);
}

/** The members, as ephemeral sequential children of one node. */
export class Roster {
  private readonly announcements = new Map<string, Announcement>();
  /** By node name. A member's node never changes, so each is read once. */
  private readonly known = new Map<string, Member | undefined>();

  constructor(
    readonly path: string,
    private readonly logger: Logger,
  ) {}

  announce(member: Member): void {
    this.announcements.set(memberKey(member), { member, prefix: `${randomUUID()}_`, state: 'new' });
  }

  /**
   * Lists our own members where they are missing, and returns all, the longest-standing first.
   * `showInterim` gets the members as they were before a namesake overtook one of ours unseen.
   */
  async refresh(
    connection: ZooKeeperConnection,
    showInterim: (members: Member[]) => void,
  ): Promise<Member[]> {
    let listings = await this.list(connection);
    const listed = () => listings.map(({ member }) => member);
    for (const announcement of [...this.announcements.values()]) {
      const { prefix, member } = announcement;
      if (this.needsNode(announcement, listings)) {
        await connection.createEphemeral(`${this.path}/${prefix}`, encodeMember(member));
        listings = await this.list(connection);
      }
      if (announcement.state === 'new') {
        announcement.state = 'listed';
        const newest = listings.findLast((other) => memberKey(other.member) === memberKey(member));
        if (!newest?.name.startsWith(prefix)) showInterim(membersOf([...listed(), member]));
      }
      await this.removePredecessors(connection, announcement, listings);
    }
    return membersOf(listed());
  }

  private async list(connection: ZooKeeperConnection): Promise<Listing[]> {
    const names = await connection.watchChildren(this.path);
    names.sort((left, right) => sequenceOf(left) - sequenceOf(right));
    const present = new Set(names);
    for (const name of this.known.keys()) if (!present.has(name)) this.known.delete(name);
    const unknown = names.filter((name) => !this.known.has(name));
    await Promise.all(unknown.map((name) => this.learn(connection, name)));
    return names.flatMap((name) => {
      const member = this.known.get(name);
      return member ? [{ name, member }] : [];
    });
  }

  private async learn(connection: ZooKeeperConnection, name: string): Promise<void> {
    const data = await connection.read(`${this.path}/${name}`);
    if (!data) return;
    const member = decodeMember(data);
    if (!member) this.logger.warn(`Ignoring the malformed node ${this.path}/${name}`);
    this.known.set(name, member);
  }

  /** A process that comes back after a pause must not displace the one that has taken its place. */
  private needsNode(announcement: Announcement, listings: readonly Listing[]): boolean {
    const { member, prefix, state } = announcement;
    if (listings.some(({ name }) => name.startsWith(prefix))) return false;
    const rival = listings.findLast((other) => memberKey(other.member) === memberKey(member));
    if (state === 'new' || !rival) return true;
    if (state === 'listed') {
      const { address, pid } = rival.member;
      this.logger.warn(
        `Process ${pid} at ${formatAddress(address)} has replaced this one as ${memberKey(member)}`,
      );
    }
    announcement.state = 'replaced';
    return false;
  }

  /** The node of a killed run lasts until its session expires, and could otherwise outlast ours. */
  private async removePredecessors(
    connection: ZooKeeperConnection,
    announcement: Announcement,
    listings: readonly Listing[],
  ): Promise<void> {
    const key = memberKey(announcement.member);
    const namesakes = listings.filter(({ member }) => memberKey(member) === key);
    const own = namesakes.findIndex(({ name }) => name.startsWith(announcement.prefix));
    if (own === -1) return;
    announcement.state = 'listed';
    for (const { name } of namesakes.slice(0, own)) await connection.remove(`${this.path}/${name}`);
  }
}
