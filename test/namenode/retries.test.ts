import { describe, expect, it } from 'vitest';
import { CREATE, inParallel, OVERWRITE } from '../support/hdfs-calls.js';
import { useNameNodes } from './test-namenode.js';

const namenodes = useNameNodes();

/** Each of these would fail, or answer differently, if it ran a second time. */
const CALLS = [
  ['create', { src: '/a', createFlag: CREATE | OVERWRITE }],
  ['rename', { src: '/a', dst: '/b' }],
  ['rename2', { src: '/b', dst: '/c' }],
  ['delete', { src: '/c' }],
];

/** More at-most-once calls than the NameNode keeps in memory. */
async function crowdOut(server) {
  const other = await server.connect();
  const request = { src: '/noise', createFlag: CREATE | OVERWRITE };
  await inParallel(34_000, 200, () => other.call('create', request));
  await other.call('delete', request);
}

describe('a retried call', () => {
  it.each([
    ['at once', async () => {}],
    ['after a crash', (server) => server.crash().then(() => server.start())],
    ['after its reply has left memory', crowdOut],
  ])('gets its first reply %s, and has no second effect', async (_when, interlude) => {
    const server = await namenodes.start();
    const sent = [];
    for (const [method, request] of CALLS) {
      const identity = server.hdfs.rpc.newIdentity();
      sent.push({
        method,
        request,
        identity,
        reply: await server.hdfs.call(method, request, identity),
      });
    }
    await interlude(server);

    const retrier = await server.connect();
    for (const retryCount of [0, 1]) {
      for (const { method, request, identity, reply } of sent) {
        expect(await retrier.call(method, request, { ...identity, retryCount })).toEqual(reply);
        expect(await server.hdfs.names('/')).toEqual([]);
      }
    }
  });

  it('takes effect once when it races with the first attempt for a cold row', async () => {
    const server = await namenodes.start();
    await server.hdfs.call('mkdirs', { src: '/dir/doomed' });
    await server.restartCold();
    server.link.delayReplies(() => 20);
    const identity = server.hdfs.rpc.newIdentity();
    const connections = [server.hdfs, await server.connect()];
    const replies = connections.map((hdfs) =>
      hdfs.call('delete', { src: '/dir/doomed' }, identity),
    );
    expect(await Promise.all(replies)).toEqual([{ result: true }, { result: true }]);
  });

  it('runs again if it failed, or if its client has no id', async () => {
    const { hdfs } = await namenodes.start();
    const identity = hdfs.rpc.newIdentity();
    const request = { src: '/a', dst: '/b' };
    expect(await hdfs.call('rename', request, identity)).toEqual({ result: false });
    await hdfs.call('mkdirs', { src: '/a' });
    expect(await hdfs.call('rename', request, identity)).toEqual({ result: true });

    const anonymous = { ...hdfs.rpc.newIdentity(), clientId: Buffer.alloc(0) };
    expect(await hdfs.call('delete', { src: '/b' }, anonymous)).toEqual({ result: true });
    expect(await hdfs.call('delete', { src: '/b' }, anonymous)).toEqual({ result: false });
  });
});
