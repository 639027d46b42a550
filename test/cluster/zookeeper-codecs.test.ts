import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MEMBER_ROLES } from '../../src/cluster/coordination.js';
import { MountTable } from '../../src/cluster/mount-table.js';
import { formatEnsemble, parseEnsemble } from '../../src/cluster/zookeeper/ensemble.js';
import * as codec from '../../src/cluster/zookeeper/node-data.js';
import { seedFor } from '../support/random.js';
import { member, table } from './samples.js';

const seed = seedFor('ZooKeeper codecs');
const check = (...parts) => fc.assert(fc.property(...parts), { seed });

const ids = fc.stringMatching(/^[a-z][\w.-]{0,63}$/);
const addresses = fc.record({
  host: fc.oneof(fc.domain(), fc.ipV4(), fc.ipV6()),
  port: fc.integer({ min: 1, max: 65535 }),
});
const paths = fc.stringMatching(/^(\/[a-c "\\é樹]{1,4}){1,3}$/);
const tables = fc
  .tuple(fc.maxSafeNat(), ids, fc.dictionary(paths, ids))
  .map(([version, root, others]) => {
    const owners = Object.entries({ '/': root, ...others });
    return new MountTable(
      version,
      owners.map(([path, namenode]) => ({ path, namenode })),
    );
  });

test('members, tables and ensembles read back as they were written', () => {
  const role = fc.constantFrom(...MEMBER_ROLES);
  const clusterId = fc.option(fc.string(), { nil: undefined });
  check(fc.record({ role, id: ids, address: addresses, pid: fc.nat(), clusterId }), (member) => {
    expect(codec.decodeMember(codec.encodeMember(member))).toEqual(member);
  });
  check(tables, (table) => {
    expect(codec.decodeMounts(codec.encodeMounts(table))).toEqual(table);
  });
  const servers = fc.array(addresses, { minLength: 1 });
  check(fc.record({ servers, chroot: fc.stringMatching(/^(\/\w{1,5}){0,3}$/) }), (ensemble) => {
    expect(parseEnsemble(formatEnsemble(ensemble))).toEqual(ensemble);
  });
});

test('a damaged table reads as undefined, or as a table that can be written again', () => {
  check(tables, fc.nat(), fc.nat(255), (table, at, byte) => {
    const data = codec.encodeMounts(table);
    data[at % data.length] = byte;
    const read = codec.decodeMounts(data);
    expect(read && codec.decodeMounts(codec.encodeMounts(read))).toEqual(read);
  });
});

test.each([
  ['no root', [{ path: '/a', namenode: 'nn1' }]],
  ['a path twice', [...table(1).mounts, { path: '/', namenode: 'nn2' }]],
  ['a trailing slash', [...table(1).mounts, { path: '/a/', namenode: 'nn2' }]],
  ['a relative path', [...table(1).mounts, { path: 'a', namenode: 'nn2' }]],
  ['no owner', [{ path: '/', namenode: '' }]],
])('a table with %s is malformed', (_, mounts) => {
  expect(codec.decodeMounts(codec.encodeMounts({ version: 1, mounts }))).toBeUndefined();
});

test('a member may have fields that we do not know, but none of a wrong kind', () => {
  const fields = JSON.parse(codec.encodeMember(member('nn1')).toString());
  const decodeWith = (change) =>
    codec.decodeMember(Buffer.from(JSON.stringify({ ...fields, ...change })));
  expect(decodeWith({ rack: '/r1' })).toEqual(member('nn1'));
  for (const name of Object.keys(fields)) {
    for (const value of [undefined, null, '', -1, 1.5, [], {}]) {
      expect(decodeWith({ [name]: value }), `${name}: ${value}`).toBeUndefined();
    }
  }
});

test('an ensemble may have spaces, default ports and a trailing slash', () => {
  expect(formatEnsemble(parseEnsemble(' zk1, [::1] ,zk3:2182/a/b/ '))).toBe(
    'zk1:2181,[::1]:2181,zk3:2182/a/b',
  );
});

test.each([
  ['', '"" is none'],
  ['zk1,,zk2', '"" is none'],
  ['zk1:0', '"zk1:0" is none'],
  ['zk1:65536', '"zk1:65536" is none'],
  ['::1', '"::1" is none'],
  ['zk://zk1', 'not a URL'],
  ['zk1/a//b', 'cannot be a chroot'],
  ['zk1/a/..', 'cannot be a chroot'],
  ['zk1/a,zk2/a', 'cannot be a chroot'],
  ['zk1/zookeeper', 'cannot be a chroot'],
])('the ensemble "%s" is refused', (text, reason) => {
  expect(() => parseEnsemble(text)).toThrow(reason);
});
