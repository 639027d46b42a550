/** What few inodes have. A row carries it as JSON in ASCII, or as '' if there is nothing. */
import { LRUCache } from 'lru-cache';
import type { Inode } from './rows.js';

export interface AclEntry {
  readonly scope: 'ACCESS' | 'DEFAULT';
  readonly type: 'USER' | 'GROUP' | 'MASK' | 'OTHER';
  /** Empty for the inode's own user or group, and for the last two types. */
  readonly name: string;
  readonly bits: number;
}

export interface XAttr {
  /** With its namespace, as in `user.origin`. */
  readonly name: string;
  /** In base64. */
  readonly value: string;
}

/** Undefined where there is no limit. */
export interface Quota {
  readonly names: bigint | undefined;
  readonly space: bigint | undefined;
}

export interface Extras {
  /** Without the owner's, the mask's and the others' access entries, which are the mode's bits. */
  readonly acl: readonly AclEntry[];
  readonly xattrs: readonly XAttr[];
  readonly quota?: Quota | undefined;
  readonly linkTarget?: string | undefined;
  /** On the root, which every NameNode has at hand. */
  readonly isSafeMode?: boolean | undefined;
}

interface Stored extends Pick<Extras, 'linkTarget' | 'isSafeMode'> {
  /** Such as `default:user:alice:5`. */
  readonly acl?: readonly string[] | undefined;
  readonly xattrs?: readonly XAttr[] | undefined;
  readonly nameQuota?: string | undefined;
  readonly spaceQuota?: string | undefined;
}

const NONE: Extras = { acl: [], xattrs: [] };

const parsed = new LRUCache<string, Extras>({
  maxSize: 2 ** 21,
  sizeCalculation: (_, text) => text.length + 100,
  memoMethod: parse,
});

export function extrasOf({ extras }: Inode): Extras {
  return extras === '' ? NONE : parsed.memo(extras);
}

/** It spares parsing the rest. */
export function hasAcl({ extras }: Inode): boolean {
  return extras.startsWith('{"acl":');
}

/** The text for an inode's extras with some of them changed, or for new ones. */
export function extrasWith(inode: Inode | null, changes: Partial<Extras>): string {
  const { acl, xattrs, quota, linkTarget, isSafeMode } = {
    ...(inode ? extrasOf(inode) : NONE),
    ...changes,
  };
  const stored: Stored = {
    acl: acl.length > 0 ? acl.map(formatEntry) : undefined,
    xattrs: xattrs.length > 0 ? xattrs : undefined,
    nameQuota: quota?.names?.toString(),
    spaceQuota: quota?.space?.toString(),
    linkTarget,
    isSafeMode: isSafeMode ? true : undefined,
  };
  return toAsciiJson(stored);
}

/** ASCII is stored as it is, so SQL can read it as JSON. An empty object becomes ''. */
export function toAsciiJson(value: object): string {
  const json = JSON.stringify(value).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return json === '{}' ? '' : json;
}

function parse(text: string): Extras {
  const { acl = [], xattrs = [], nameQuota, spaceQuota, ...rest } = JSON.parse(text) as Stored;
  const [names, space] = [nameQuota, spaceQuota].map((limit) =>
    limit === undefined ? undefined : BigInt(limit),
  );
  const quota = (names ?? space) === undefined ? undefined : { names, space };
  return { acl: acl.map(parseEntry), xattrs, quota, ...rest };
}

function formatEntry({ scope, type, name, bits }: AclEntry): string {
  return `${scope === 'DEFAULT' ? 'default:' : ''}${type.toLowerCase()}:${name}:${bits}`;
}

function parseEntry(text: string): AclEntry {
  const [, isDefault, type, name, bits] = /^(default:)?(\w+):(.*):(\d)$/s.exec(text)!;
  return {
    scope: isDefault ? 'DEFAULT' : 'ACCESS',
    type: type!.toUpperCase() as AclEntry['type'],
    name: name!,
    bits: Number(bits),
  };
}
