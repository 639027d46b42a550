/** Random steps below a directory, as plain data. `@` in a path stands for that directory. */
import { randomChange, randomMountPath, randomPath } from '../namenode/random-calls.js';
import { SUPERUSER } from '../namenode/test-namenode.js';
import { BLOCK_SIZE } from '../support/hdfs-calls.js';
import type { Random } from '../support/random.js';

/** `daemon` is an account of the system, with a group of that name. The other has no groups. */
export const USERS = [SUPERUSER, 'daemon', 'stranger'];

const ACTIONS = [
  'NONE',
  'EXECUTE',
  'WRITE',
  'READ',
  'READ_EXECUTE',
  'READ_WRITE',
  'PERM_ALL',
  'PERM_ALL',
];
const UNCHANGED_QUOTA = 2n ** 63n - 1n;

function randomAcl(random: Random) {
  const keys = ['ACCESS', 'DEFAULT'].flatMap((scope) => {
    const share = random.pick([0, 0.3, 0.9]);
    return [
      ['USER'],
      ['USER', 'daemon'],
      ['USER', 'é:\n'],
      ['GROUP'],
      ['GROUP', 'daemon'],
      ['MASK'],
      ['OTHER'],
    ]
      .filter(() => random.chance(share))
      .map(([type, name]) => ({ scope, type, name }));
  });
  if (random.chance(0.02))
    keys.push({ scope: 'ACCESS', type: random.pick(['MASK', 'OTHER']), name: 'x' });
  return keys.map((key) => ({ ...key, permissions: random.pick(ACTIONS) }));
}

function randomXAttr(random: Random) {
  if (random.chance(0.05)) return { namespace: 'SECURITY', name: 'hdfs.unreadable.by.superuser' };
  return {
    namespace: random.pick(['USER', 'USER', 'USER', 'USER', 'TRUSTED', 'RAW', 'SYSTEM']),
    name: random.pick(['a', 'a', 'b', 'é.\0']),
    value:
      random.pick(
        [undefined, '', '\0\xff', 'v'.repeat(30), 'v'.repeat(40)].map(
          (text) => text && Buffer.from(text, 'latin1'),
        ),
      ) || undefined,
  };
}

function looks(random: Random, src: string) {
  return [
    ['getFileInfo', { src }],
    ['getFileLinkInfo', { src }],
    ['getLocatedFileInfo', { src }],
    ['getListing', { src, startAfter: Buffer.from(random.pick(['', '', 'a', 'é'])) }],
    ['getContentSummary', { path: src }],
    ['getQuotaUsage', { path: src }],
    ['getBlockLocations', { src }],
    ['isFileClosed', { src }],
    ['getPreferredBlockSize', { filename: src }],
    ['getStoragePolicy', { path: src }],
    ['getAclStatus', { src }],
    ['checkAccess', { path: src, mode: random.pick(ACTIONS) }],
    [
      'getXAttrs',
      { src, xAttrs: random.pick([[], [{ ...randomXAttr(random), value: undefined }]]) },
    ],
    ['listXAttrs', { src }],
    ['getLinkTarget', { path: src }],
  ];
}

function writes(random: Random, src: string) {
  const clientName = random.pick(['writer', 'writer', 'other']);
  const blocks = random.pick([[10], [BLOCK_SIZE], [BLOCK_SIZE, 10]]);
  const write = ['write', { src, blocks, replication: 1 + random.below(3) }];
  const siblings = ['a', 'b', 'ab'].map((name) => src.replace(/[^/]*$/, name));
  return [
    write,
    write,
    ['complete', { src, clientName }],
    ['fsync', { src }],
    ['reopen', { src, clientName }],
    ['truncate', { src, newLength: random.pick([0, BLOCK_SIZE, 2 ** 40, -1]), clientName }],
    ['recoverLease', { src }],
    ['concat', { trg: src, srcs: [random.pick([...siblings, randomPath(random, '@')])] }],
  ];
}

function attributeChanges(random: Random, src: string) {
  const aclSpec = randomAcl(random);
  const xAttr = randomXAttr(random);
  const target = random.pick([randomPath(random, '@'), 'a/../b', 'hdfs://elsewhere/x', '']);
  const setQuota = [
    'setQuota',
    {
      path: random.pick([src, randomMountPath(random, '@')]),
      namespaceQuota: random.pick([
        -1n,
        UNCHANGED_QUOTA,
        UNCHANGED_QUOTA - 1n,
        BigInt(1 + random.below(30)),
      ]),
      storagespaceQuota: random.pick([-1n, UNCHANGED_QUOTA, BigInt(random.below(12 * BLOCK_SIZE))]),
    },
  ];
  return [
    ['setStoragePolicy', { src, policyName: random.pick(['HOT', 'warm', 'LAZY_PERSIST', 'none']) }],
    ['unsetStoragePolicy', { src }],
    ['setTimes', { src, mtime: random.pick([-1, 5000]), atime: random.pick([-1, 7000]) }],
    [random.pick(['setAcl', 'modifyAclEntries']), { src, aclSpec }],
    ['modifyAclEntries', { src, aclSpec }],
    [
      random.pick(['removeAclEntries', 'removeAclEntries', 'removeDefaultAcl', 'removeAcl']),
      { src, aclSpec },
    ],
    ['setXAttr', { src, xAttr, flag: random.pick([0, 1, 2, 3, 3, 3]) }],
    [random.pick(['setXAttr', 'removeXAttr']), { src, xAttr, flag: 3 }],
    setQuota,
    setQuota,
    random.chance(0.5)
      ? setQuota
      : [
          'createSymlink',
          { link: src, target, dirPerm: { perm: 0o700 }, createParent: random.chance(0.5) },
        ],
  ];
}

/** Most paths that are drawn blindly do not exist, so steps often go back to those of earlier ones. */
export function randomScript(random: Random, length: number) {
  const files = ['@/a'];
  const directories = ['@'];
  const xattrs = [];
  const users = random.pick([USERS, [SUPERUSER, SUPERUSER, ...USERS], [SUPERUSER]]);
  const recent = (paths: string[]) => random.pick(paths.slice(-5));
  const newPath = () => `${recent(directories)}/${random.pick(['a', 'b', 'ab'])}`;
  const anyPath = () =>
    random.pick([recent(files), recent(directories), newPath(), randomPath(random, '@')]);

  function randomCall() {
    if (random.chance(0.6)) {
      const kind = random.pick([looks, looks, writes, writes, attributeChanges, attributeChanges]);
      const call = random.pick(kind(random, kind === writes ? recent(files) : anyPath()));
      if (call[0] === 'write') call[1].src = newPath();
      return call;
    }
    const [method, request] = randomChange(random, '@', USERS);
    if (random.chance(0.5))
      request.src = method === 'mkdirs' || method === 'create' ? newPath() : anyPath();
    if (request.dst && random.chance(0.5)) request.dst = newPath();
    // The directory of the run has to last.
    if (request.src === '@') request.src = newPath();
    return [method, request];
  }

  return Array.from({ length }, () => {
    if (random.chance(0.02)) {
      const namenode = random.pick(['nn1', 'nn2', 'nn3', undefined]);
      return { method: 'mount', request: { path: randomMountPath(random, '@'), namenode } };
    }
    const [method, request] = randomCall();
    if (method === 'mkdirs' && request.src.split('/').length < 5) directories.push(request.src);
    if (method === 'write' || method === 'create') files.push(request.src);
    if (method === 'setXAttr') xattrs.push({ src: request.src, xAttr: request.xAttr });
    if (method === 'removeXAttr' && xattrs.length > 0) Object.assign(request, recent(xattrs));
    if (request.masked && random.chance(0.5))
      request.unmasked = { perm: request.masked.perm | 0o066 };
    const spelling = random.chance(0.1) && random.pick(['raw', 'by id', 'by the id of its parent']);
    return { user: random.pick(users), method, request, ...(spelling && { spelling }) };
  });
}

/** Only a run whose length is given looks for new differences. The short one must not fail by chance. */
export const USUAL_SEED = process.env.BANYAN_TEST_CALLS === undefined ? 1 : undefined;
