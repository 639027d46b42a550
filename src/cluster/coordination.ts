/**
 * How the processes of a cluster find each other and hear of the mount table. It only carries news:
 * the database decides who owns what, so this may be late, wrong or wiped without harm to data.
 */
import type { Address } from '../protocol/address.js';
import type { MountTable } from './mount-table.js';

export const MEMBER_ROLES = ['blockmanager', 'datanode', 'namenode', 'proxy'] as const;

export type MemberRole = (typeof MEMBER_ROLES)[number];

/** Only the block manager that is at work is a member, so that a newer one replaces the older. */
export const BLOCK_MANAGER_ID = 'bm1';

export interface Member {
  readonly role: MemberRole;
  readonly id: string;
  /** Where the others reach it. */
  readonly address: Address;
  readonly pid: number;
  readonly zone?: string;
  /** Of its database, if it uses one. By this a newcomer sees that it was given the wrong one. */
  readonly clusterId?: string;
}

export interface ClusterView {
  /** Those that are alive, the longest-standing first. No two have the same role and id. */
  readonly members: readonly Member[];
  /** Undefined until a NameNode has published it. */
  readonly mounts: MountTable | undefined;
}

/** One process's link to the cluster. While it is cut off, it keeps the view that it had. */
export interface Coordination {
  readonly view: ClusterView;
  /** Calls back after every change of `view`. Returns a function that ends this. */
  subscribe(listener: () => void): () => void;
  /**
   * Makes this process a member until it closes or dies. It replaces any with its role and id. If
   * another replaces it at once, `view` still shows it first, so that the loser can tell.
   */
  announce(member: Member): void;
  /** Replaces the published table, whatever its version, as soon as that is possible. */
  publishMounts(mounts: MountTable): void;
  close(): Promise<void>;
}

export function membersWith(role: MemberRole, { members }: ClusterView): Member[] {
  return members.filter((member) => member.role === role);
}

/** Ids are short, so that the largest mount table fits in one ZooKeeper node. */
export function isMemberId(text: string): boolean {
  return /^[a-z\d][\w.-]{0,63}$/i.test(text);
}

/** What no two members share, such as "namenode nn1". */
export function memberKey({ role, id }: Member): string {
  return `${role} ${id}`;
}

/** Resolves once `find` gives something other than undefined, now or after a change of the view. */
export function foundInView<T>(
  coordination: Coordination,
  find: (view: ClusterView) => T | undefined,
): Promise<T> {
  return new Promise((resolve) => {
    const look = () => {
      const found = find(coordination.view);
      if (found === undefined) return;
      unsubscribe();
      resolve(found);
    };
    const unsubscribe = coordination.subscribe(look);
    look();
  });
}
