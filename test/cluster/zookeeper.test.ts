/** The link to a real ZooKeeper, through the troubles that only it has. */
import { once } from 'node:events';
import { promisify } from 'node:util';
import library from 'node-zookeeper-client';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { MountTable } from '../../src/cluster/mount-table.js';
import { zooKeeperLogin } from '../../src/cluster/zookeeper/link.js';
import { startZooKeeper } from '../support/zookeeper.js';
import { member, table } from './samples.js';

const SECRET = 'the secret';
/** No session ends unless a test ends it. */
const LONG_SESSION_MS = 60_000;

let zooKeeper;
let hosts;
beforeAll(async () => {
  zooKeeper = await startZooKeeper();
});
afterAll(() => zooKeeper?.close());
beforeEach(() => {
  hosts = zooKeeper.newChroot();
  zooKeeper.intercept = (reply) => reply;
});

async function join(own?, options = {}) {
  const log = [];
  const note = (line) => log.push(line);
  const link = await zooKeeper.connect(options.hosts ?? hosts, {
    secret: SECRET,
    sessionTimeoutMs: LONG_SESSION_MS,
    logger: { info: note, warn: note, error: note },
    ...options,
  });
  onTestFinished(() => link.close());
  const joined = {
    link,
    log: () => log.join('\n'),
    members: () => link.view.members,
    ids: () => link.view.members.map(({ id }) => id).toSorted(),
    version: () => link.view.mounts?.version,
    publish: (version) => link.publishMounts(new MountTable(version, table(version).mounts)),
  };
  if (own) {
    link.announce(own);
    await expect.poll(joined.members).toContainEqual(own);
  }
  return joined;
}

/** Runs one request through the bare library, below the test's chroot. */
async function direct(secret, method, ...args) {
  const client = library.createClient(hosts);
  if (secret) client.addAuthInfo('digest', Buffer.from(zooKeeperLogin(secret)));
  client.connect();
  await once(client, 'connected');
  try {
    return await promisify(client[method].bind(client))(...args);
  } finally {
    client.close();
    await once(client, 'disconnected');
  }
}

const memberNodes = async () => (await direct(SECRET, 'getChildren', '/banyan/members')).toSorted();

test('through a restart, links keep their view and their standing', async () => {
  const [first, second] = [await join(member('nn1')), await join(member('nn2'))];
  first.publish(1);
  await expect.poll(second.version).toBe(1);
  const { view } = second.link;
  const nodes = await memberNodes();

  await zooKeeper.stop();
  await expect.poll(second.log).toContain('Waiting for ZooKeeper');
  first.publish(2);
  expect(second.link.view).toBe(view);

  await zooKeeper.start();
  await expect.poll(second.version).toBe(2);
  expect(second.members()).toEqual([member('nn1'), member('nn2')]);
  expect(await memberNodes()).toEqual(nodes);
  expect(second.log().split('\n')).toHaveLength(2);
});

test('after a wipe, members come back by themselves and the table does not', async () => {
  const links = [await join(member('nn1')), await join(member('nn2'))];
  links[0].publish(1);
  await expect.poll(links[1].version).toBe(1);

  await zooKeeper.wipe();
  for (const { version, ids } of links) {
    await expect.poll(version).toBeUndefined();
    await expect.poll(ids).toEqual(['nn1', 'nn2']);
  }
  expect(await direct(SECRET, 'getChildren', '/banyan')).toEqual(['members']);
  links[1].publish(2);
  await expect.poll(links[0].version).toBe(2);
});

test('a member whose session expires joins again, last, and repeats no old table', async () => {
  const [first, second] = [await join(member('nn1')), await join(member('nn2'))];
  first.publish(1);
  await expect.poll(second.version).toBe(1);
  second.publish(2);
  await expect.poll(first.version).toBe(2);

  expect(await zooKeeper.expireSessions('nn1')).toBe(1);
  for (const { members, version } of [first, second]) {
    await expect.poll(members).toEqual([member('nn2'), member('nn1')]);
    expect(version()).toBe(2);
  }
});

test('a member that was replaced stands back for as long as its successor lives', async () => {
  const older = await join(member('nn1', 1));
  const newer = await join(member('nn1', 2));
  await expect.poll(older.log).toContain('Process 2 at 127.0.0.1:2 has replaced this one');
  older.publish(1);
  await expect.poll(newer.version).toBe(1);
  expect(newer.members()).toEqual([member('nn1', 2)]);
  await newer.link.close();
  await expect.poll(older.members).toEqual([member('nn1', 1)]);
});

test('of namesakes that join at once, each sees itself listed, and all agree on one', async () => {
  const links = [await join(), await join(), await join()];
  for (let round = 0; round < 10; round++) {
    const id = `nn${round}`;
    const seenByItself = new Set();
    for (const [index, { link, members }] of links.entries()) {
      const own = member(id, index + 1);
      link.subscribe(() => {
        if (members().some((each) => each.id === id && each.pid === own.pid)) seenByItself.add(own);
      });
      link.announce(own);
    }
    await expect.poll(() => seenByItself.size).toBe(links.length);
    const holders = () => links.map(({ members }) => members().find((each) => each.id === id).pid);
    await expect.poll(() => new Set(holders()).size).toBe(1);
  }
});

test('a connection that falls silent is given up', async () => {
  const { log, members, link } = await join(member('nn1'), { sessionTimeoutMs: 3000 });
  const heal = zooKeeper.partition();
  await expect.poll(log).toContain('it does not answer').finally(heal);
  expect(members()).toEqual([member('nn1')]);
  link.announce(member('nn2'));
  await expect.poll(members).toContainEqual(member('nn2'));
});

test('a member whose node was made, but not confirmed, gets no second one', async () => {
  const { link, members } = await join();
  let made;
  zooKeeper.intercept = (reply) => {
    if (made) return reply;
    made = /members\/([\da-f-]+_\d{10})/.exec(reply.toString('latin1'))?.[1];
    return made ? 'cut' : reply;
  };
  link.announce(member('nn1'));
  await expect.poll(members).toEqual([member('nn1')]);
  expect(await memberNodes()).toEqual([made]);
});

test('an error code that the library does not know only costs the connection', async () => {
  const SESSION_MOVED = -118;
  const { log, publish, version } = await join();
  zooKeeper.intercept = (reply) => {
    const isAnswer = reply.readInt32BE(4) >= 0;
    if (!isAnswer) return reply;
    zooKeeper.intercept = (later) => later;
    reply.writeInt32BE(SESSION_MOVED, 16);
    return reply;
  };
  publish(1);
  await expect.poll(log).toContain('Unknown code: -118');
  await expect.poll(version).toBe(1);
});

test('nodes that are deleted under a live session are made again', async () => {
  const { members } = await join(member('nn1'));
  const [before] = await memberNodes();
  await direct(SECRET, 'remove', `/banyan/members/${before}`);
  await expect.poll(memberNodes).toEqual([expect.not.stringContaining(before)]);
  await expect.poll(members).toEqual([member('nn1')]);
});

test('malformed nodes are passed over, and a malformed table can be replaced', async () => {
  const { log, members, publish, version } = await join(member('nn1'));
  publish(1);
  await expect.poll(version).toBe(1);
  await direct(SECRET, 'create', '/banyan/members/empty');
  await direct(SECRET, 'create', '/banyan/members/null', Buffer.from('null'));
  await direct(SECRET, 'setData', '/banyan/mounts', Buffer.from('not a table'));
  await expect.poll(version).toBeUndefined();
  expect(members()).toEqual([member('nn1')]);
  expect(log()).toMatch(/malformed node \S+members\/null\n.*malformed node \S+mounts$/);
  publish(2);
  await expect.poll(version).toBe(2);
});

test('without the secret, nothing can be read or changed', async () => {
  const { publish, version } = await join(member('nn1'));
  publish(1);
  await expect.poll(version).toBe(1);
  const own = `/banyan/members/${(await memberNodes())[0]}`;
  for (const request of [
    ['getData', '/banyan/mounts'],
    ['setData', '/banyan/mounts', Buffer.alloc(1)],
    ['remove', '/banyan/mounts'],
    ['getChildren', '/banyan/members'],
    ['create', '/banyan/members/stranger'],
    ['getData', own],
    ['remove', own],
  ]) {
    await expect(direct(undefined, ...request)).rejects.toMatchObject({ name: 'NO_AUTH' });
  }
  await expect(join(undefined, { secret: 'another' })).rejects.toThrow(
    /access is denied for \/test-\d+\/banyan\. Either the secret is wrong, or another cluster/,
  );
  expect(zooKeeperLogin(SECRET)).not.toContain(SECRET);
});

test('clusters with different chroots and secrets share a ZooKeeper', async () => {
  const one = await join(member('nn1'), { hosts: `${hosts}/apps/one` });
  const two = await join(member('nn2'), { hosts: `${hosts}/apps/two`, secret: 'another' });
  const bare = await join(member('nn3'), { hosts: zooKeeper.hosts });
  expect([one.ids(), two.ids(), bare.ids()]).toEqual([['nn1'], ['nn2'], ['nn3']]);
});

test('a server that is down is passed over, and the wait for the only one can be ended', async () => {
  const down = await startZooKeeper();
  onTestFinished(() => down.close());
  await down.stop();
  const both = `${down.hosts},${down.hosts},${hosts}`;
  expect((await join(member('nn1'), { hosts: both })).ids()).toEqual(['nn1']);

  const stop = new AbortController();
  const logger = { warn: () => stop.abort() };
  await expect(join(undefined, { hosts: down.hosts, logger, signal: stop.signal })).rejects.toThrow(
    `Cannot reach ZooKeeper at ${down.hosts}: `,
  );
});
