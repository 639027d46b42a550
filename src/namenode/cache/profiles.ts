import type { Inode, Lease } from '../../dbschema/rows.js';

/** The attributes that many inodes have in common. A cached inode stores only a profile's number. */
export interface Profile {
  readonly number: number;
  readonly key: string;
  readonly owner: string;
  readonly group: string;
  readonly mode: number;
  readonly storagePolicy: number;
  readonly extras: string;
  /** Zero for directories, as is `blockSize`. */
  readonly replication: number;
  readonly blockSize: number;
  readonly lease: Lease | null;
  users: number;
}

/** Roughly what the objects and the map entry of a profile take, apart from its text. */
const OVERHEAD_BYTES = 300;
/** The text is held twice, in the fields and in the key, at up to two bytes a character. */
const BYTES_PER_CHARACTER = 4;
const RECENT_COUNT = 8;

function describes(profile: Profile, inode: Inode): boolean {
  if (profile.mode !== inode.mode || profile.owner !== inode.owner) return false;
  if (profile.group !== inode.group || profile.storagePolicy !== inode.storagePolicy) return false;
  if (profile.extras !== inode.extras) return false;
  if (inode.isDirectory) return profile.replication === 0;
  return (
    profile.replication === inode.replication &&
    profile.blockSize === inode.blockSize &&
    profile.lease?.holder === inode.lease?.holder &&
    profile.lease?.address === inode.lease?.address
  );
}

/** The profiles in use, counted by reference. */
export class Profiles {
  bytes = 0;
  private readonly byKey = new Map<string, Profile>();
  private readonly byNumber: (Profile | undefined)[] = [];
  private readonly freeNumbers: number[] = [];
  /** Searched first, because building a key costs more than the rest of caching a row. */
  private readonly recent: Profile[] = [];
  private nextRecent = 0;

  get(number: number): Profile {
    return this.byNumber[number]!;
  }

  acquire(inode: Inode): number {
    const profile = this.findRecent(inode) ?? this.intern(inode);
    profile.users++;
    return profile.number;
  }

  release(number: number): void {
    const profile = this.get(number);
    if (--profile.users > 0) return;
    this.byKey.delete(profile.key);
    this.byNumber[number] = undefined;
    this.freeNumbers.push(number);
    this.bytes -= sizeOf(profile);
  }

  private findRecent(inode: Inode): Profile | undefined {
    for (const profile of this.recent) {
      if (profile.users > 0 && describes(profile, inode)) return profile;
    }
    return undefined;
  }

  private intern(inode: Inode): Profile {
    const { owner, group, mode, storagePolicy, extras } = inode;
    const { replication, blockSize, lease } = inode.isDirectory
      ? { replication: 0, blockSize: 0, lease: null }
      : inode;
    const key = JSON.stringify([
      owner,
      group,
      mode,
      storagePolicy,
      extras,
      replication,
      blockSize,
      lease,
    ]);
    let profile = this.byKey.get(key);
    if (!profile) {
      const number = this.freeNumbers.pop() ?? this.byNumber.length;
      profile = {
        number,
        key,
        owner,
        group,
        mode,
        storagePolicy,
        extras,
        replication,
        blockSize,
        lease,
        users: 0,
      };
      this.byKey.set(key, profile);
      this.byNumber[number] = profile;
      this.bytes += sizeOf(profile);
    }
    this.recent[this.nextRecent] = profile;
    this.nextRecent = (this.nextRecent + 1) % RECENT_COUNT;
    return profile;
  }
}

function sizeOf(profile: Profile): number {
  return OVERHEAD_BYTES + profile.key.length * BYTES_PER_CHARACTER;
}
