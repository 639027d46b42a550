import { CREATE, OVERWRITE } from '../support/hdfs-calls.js';
import type { Random } from '../support/random.js';

/** Few enough to collide often, and awkward for sorting, packing and SQL. */
const NAMES = [
  'a',
  'b',
  'ab',
  'é',
  '\u{1f333}',
  '\uffee',
  '\u0000\u0001',
  `"'\\{,}`,
  'n'.repeat(200),
];
const MODES = [0o777, 0o777, 0o1777, 0o755, 0o770, 0o711, 0o700, 0o555, 0o644];

export function randomPath(random: Random, base: string) {
  const depth = random.pick([1, 1, 2, 2, 2, 3, 3, 4]);
  const width = random.pick([2, 3, NAMES.length]);
  return [base, ...Array.from({ length: depth }, () => NAMES[random.below(width)])].join('/');
}

/** A method that changes the tree below `base`, and its request. */
export function randomChange(random: Random, base: string, owners: readonly string[]) {
  const src = randomPath(random, base);
  const dst = randomPath(random, base);
  const masked = { perm: random.pick(MODES) };
  const createParent = random.chance(0.7);
  const replication = 1 + random.below(3);
  const createFlag = random.pick([CREATE, CREATE | OVERWRITE]);
  const username = random.pick([...owners, undefined]);
  const groupname = random.pick([...owners, undefined]);
  const mkdirs = ['mkdirs', { src, masked, createParent }];
  const create = ['create', { src, masked, createParent, createFlag, replication }];
  return random.pick([
    mkdirs,
    mkdirs,
    create,
    create,
    ['rename', { src, dst }],
    ['rename2', { src, dst, overwriteDest: random.chance(0.5), moveToTrash: random.chance(0.3) }],
    ['delete', { src, recursive: random.chance(0.5) }],
    ['setPermission', { src, permission: masked }],
    ['setOwner', { src, username, groupname }],
    ['setReplication', { src, replication }],
  ]) as [string, object];
}

/** A recursive chmod and chown below `base`. HDFS has no such call. */
export function randomTreeChange(random: Random, base: string, owners: readonly string[]) {
  const request = {
    src: random.chance(0.2) ? base : randomPath(random, base),
    clearBits: random.pick([0, 0o022, 0o1777]),
    setBits: random.pick([0, 0o600, 0o1644]),
    setBitsIfExecutable: random.pick([0, 0o111]),
    username: random.pick([...owners, undefined]),
    groupname: random.pick([...owners, undefined]),
  };
  return ['setTreeAttributes', request] as [string, object];
}

/** A path at or below `base` that random calls often meet, and that can be mounted. */
export function randomMountPath(random: Random, base: string) {
  const names = Array.from({ length: random.pick([0, 1, 1, 1, 2, 2, 3]) }, () =>
    random.pick(['a', 'a', 'b', 'b', 'ab', 'é']),
  );
  return [base, ...names].join('/');
}
