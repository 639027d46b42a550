/** Fairness and limits of the RPC server, on real sockets and a clock that the tests move. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { forwardedCalls } from '../../src/cluster/forwarded-calls.js';
import { Doorkeeper, greet } from '../../src/cluster/greeting.js';
import { FORWARD, Outbox } from '../../src/cluster/outbox.js';
import { PeerProtocol } from '../../src/protocol/banyan/peer-protocol.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { DatanodeProtocol } from '../../src/protocol/messages/datanode-protocol.js';
import { PEER_USER } from '../../src/protocol/rpc/call.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { clientIdOf } from '../../src/protocol/rpc/headers.js';
import { DEFAULT_LIMITS } from '../../src/protocol/rpc/limits.js';
import { encodeHandshake } from '../../src/protocol/rpc/requests.js';
import { RpcServer } from '../../src/protocol/rpc/server.js';
import { implement } from '../../src/protocol/rpc/service.js';
import { encodeCall } from './encode-call.js';

const { getEnclosingRoot, getFileInfo, msync } = ClientProtocol.methods;
const clientId = Buffer.alloc(16, 7);
const MIB = 2 ** 20;

const times = (count, make) => Array.from({ length: count }, make);

/** `msync` takes a millisecond by the clock, and `getFileInfo` waits until it is let go. */
async function startServer(limits = {}) {
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  const state = { order: [], held: [], lastHeldCall: undefined, warnings: [] };
  const service = implement(ClientProtocol, {
    msync(_, { caller }) {
      now++;
      state.order.push(caller.user);
      return {};
    },
    getFileInfo(_, call) {
      state.lastHeldCall = call;
      return new Promise((resolve) => state.held.push(() => resolve({})));
    },
    getEnclosingRoot: ({ filename }) => ({
      enclosingRootPath: 'x'.repeat(filename ? 1 : 32 * MIB),
    }),
  });
  const forDatanodes = implement(DatanodeProtocol, { reportBadBlocks: () => ({}) });
  const server = await RpcServer.listen({
    address: { host: '127.0.0.1', port: 0 },
    services: [
      service,
      forDatanodes,
      new Doorkeeper('nn1', 'secret').service,
      forwardedCalls([service]),
    ],
    logger: { info() {}, warn: (line) => state.warnings.push(line), error() {} },
    limits,
  });
  onTestFinished(() => server.close().finally(() => clock.mockRestore()));

  const { address } = server;
  const connectAs = (user, protocol = ClientProtocol.name) =>
    RpcClient.connect({ address, protocol, user });
  async function connectAsPeer() {
    const peer = await connectAs(PEER_USER);
    await greet(peer, 'nn1', 'secret');
    return peer;
  }
  function open(user, bytes) {
    const socket = connect(address).on('error', () => socket.destroy());
    socket.write(Buffer.concat([encodeHandshake(ClientProtocol.name, user, clientId), bytes]));
    return socket;
  }
  return { state, connectAs, connectAsPeer, open };
}

function envelopeOf(user, ticket = 0) {
  return {
    method: msync,
    caller: { user, address: '127.0.0.1' },
    clientId: clientIdOf(clientId),
    ...{ callId: 0, retryCount: 0, mountVersion: 0, hops: 1, ticket },
    ...{ frame: Buffer.alloc(0), bodyStart: 0, bodyEnd: 0 },
  };
}

/** How many of the flood's calls were served between the first and the last of the other user's. */
function floodAmid(order) {
  const stretch = order.slice(order.indexOf('bystander'), order.lastIndexOf('bystander'));
  return stretch.filter((user) => user === 'flooder').length;
}

describe('users take turns', () => {
  it('however many connections each has', async () => {
    const { state, connectAs } = await startServer();
    const flooders = await Promise.all(times(10, () => connectAs('flooder')));
    const bystander = await connectAs('bystander');
    for (const client of [...flooders, bystander])
      await client.call(getEnclosingRoot, { filename: '/' });
    const calls = (client, count) => times(count, () => client.call(msync, {}));
    await Promise.all([
      ...flooders.flatMap((client) => calls(client, 200)),
      ...calls(bystander, 50),
    ]);
    expect(floodAmid(state.order)).toBe(49);
  });

  it("when a peer forwards one's calls behind all of the other's", async () => {
    const { state, connectAsPeer } = await startServer();
    const peer = await connectAsPeer();
    const forward = (user, count) => times(count, () => peer.call(FORWARD, envelopeOf(user)));
    await Promise.all(forward('earlier', 1));
    await Promise.all([...forward('flooder', 2000), ...forward('bystander', 50)]);
    expect(floodAmid(state.order)).toBe(49);
    expect(state.order.at(-1)).toBe('flooder');
  });

  it('and a forwarded call that is recalled before its turn is not served', async () => {
    const { state, connectAsPeer } = await startServer();
    const peer = await connectAsPeer();
    await peer.call(FORWARD, envelopeOf('earlier'));
    const recalled = peer.call(FORWARD, envelopeOf('alice', 7));
    const recall = peer.call(PeerProtocol.methods.recall, { tickets: [7] });
    await Promise.all([recall, expect(recalled).rejects.toThrow('The caller has gone')]);
    expect(state.order).toEqual(['earlier']);
  });
});

describe('a user that has its share', () => {
  it('of connections is told so, while other users and peers get in', async () => {
    const { connectAs, connectAsPeer } = await startServer({ maxConnections: 10 });
    const admitted = async (user) => {
      const client = await connectAs(user);
      await client.call(msync, {});
      return client;
    };
    const [first] = await Promise.all(times(8, () => admitted('banyan')));
    await expect(admitted('banyan')).rejects.toMatchObject({
      javaClass: 'org.apache.hadoop.ipc.RetriableException',
      message: expect.stringMatching(/banyan has 8 of the 8 .* banyan.rpc.max-connections is 10/),
    });
    const others = [await admitted('alice'), await admitted('bob')];
    await expect(admitted('carol')).rejects.toThrow('Too many connections');
    await connectAsPeer();
    for (const client of [first, ...others]) client.close();
    await expect.poll(() => admitted('banyan')).toBeDefined();
  });

  it('of calls is not read from on any connection, and loses none', async () => {
    const { state, connectAs } = await startServer({ maxCalls: 50 });
    const flooders = await Promise.all(times(10, () => connectAs('flooder')));
    const calls = flooders.flatMap((each) => times(10, () => each.call(getFileInfo, { src: '/' })));
    const bystander = await connectAs('bystander');
    for (const expected of [40, 40, 20]) {
      await expect.poll(() => state.held.length).toBeGreaterThanOrEqual(expected);
      await bystander.call(msync, {});
      expect(state.held).toHaveLength(expected);
      for (const release of state.held.splice(0)) release();
    }
    await Promise.all(calls);
  });

  it('of calls and of connections does not hold back the DataNodes that run as it', async () => {
    const { state, connectAs } = await startServer({ maxCalls: 5, maxConnections: 5 });
    const jobs = await Promise.all(times(4, () => connectAs('hdfs')));
    for (const job of jobs) await job.call(msync, {});
    const calls = jobs.map((job) => job.call(getFileInfo, { src: '/' }));
    await expect.poll(() => state.held.length).toBe(4);
    await expect((await connectAs('hdfs')).call(msync, {})).rejects.toThrow('Too many connections');

    const datanode = await connectAs('hdfs', DatanodeProtocol.name);
    await datanode.call(DatanodeProtocol.methods.reportBadBlocks, { blocks: [] });
    for (const release of state.held) release();
    await Promise.all(calls);
  });

  it('in replies that it does not take is not served until it does', async () => {
    const { state, connectAs, open } = await startServer({ maxCalls: 50 });
    const call = encodeCall({ clientId, callId: 0, retryCount: 0 }, getEnclosingRoot, {});
    const hoarder = open('flooder', call);
    await once(hoarder, 'readable');
    const late = (await connectAs('flooder')).call(msync, {});
    await (await connectAs('bystander')).call(msync, {});
    expect(state.order).toEqual(['bystander']);
    hoarder.resume();
    await late;
  });

  it.each([
    { kib: 7, share: 5734 },
    { kib: 16, share: 674 },
  ])('of an outbox, in calls of $kib KiB, leaves room for others', async ({ kib, share }) => {
    const answers = [];
    const peers = { call: () => new Promise((resolve) => answers.push(resolve)) };
    const outbox = new Outbox('nn1', peers, 60_000);
    const send = (user, bodyKib) => {
      const envelope = { ...envelopeOf(user), bodyEnd: bodyKib * 1024 };
      return Promise.race([outbox.send(envelope, envelope), 'sent']).catch(
        ({ message }) => message,
      );
    };
    const flood = async () => {
      const outcomes = await Promise.all(times(7000, () => send('flooder', kib)));
      return outcomes.indexOf('Too many calls are waiting for the NameNode nn1');
    };
    expect(await flood()).toBe(share);
    expect(await send('bystander', 1)).toBe('sent');
    expect(await send('bystander', 16)).toBe('sent');

    for (const answer of answers) answer();
    await nextTurn();
    expect(await flood()).toBe(share);
  });
});

describe('a client that closes while it is held back', () => {
  it.each([
    ["its user's share", { maxCalls: 2 }],
    ["its connection's limit", { maxCallsPerConnection: 1 }],
  ])('by %s is seen to have gone, and its unread calls do not run', async (_, limits) => {
    const { state, connectAs, open } = await startServer(limits);
    const frameOf = (callId, method, request) =>
      encodeCall({ clientId, callId, retryCount: 0 }, method, request);
    const socket = open('alice', frameOf(0, getFileInfo, { src: '/' })).setNoDelay();
    await expect.poll(() => state.held.length).toBe(1);
    const bystander = await connectAs('bystander');
    for (let callId = 1; callId <= 5; callId++) {
      socket.write(frameOf(callId, msync, {}));
      // The server then gets each call in a read of its own.
      await bystander.call(msync, {});
    }
    socket.destroy();
    await expect.poll(() => state.lastHeldCall.isAbandoned).toBe(true);

    state.held[0]();
    await (await connectAs('alice')).call(getEnclosingRoot, { filename: '/' });
    expect(state.order).not.toContain('alice');
  });
});

describe('a new link of the cluster', () => {
  it("greets and calls while clients have all the room, whatever their users' names", async () => {
    const { state, connectAs, connectAsPeer } = await startServer({ maxCalls: 5 });
    for (const [user, share] of [
      ['banyan', 4],
      ['alice', 1],
    ]) {
      const client = await connectAs(user);
      const expected = state.held.length + share;
      for (const call of times(9, () => client.call(getFileInfo, { src: '/' })))
        call.catch(() => {});
      await expect.poll(() => state.held.length).toBe(expected);
    }
    const peer = await connectAsPeer();
    await peer.call(FORWARD, envelopeOf('bob'));
    expect(state.order).toEqual(['bob']);
  });

  it('may do nothing but greet until it has shown the secret', async () => {
    const { state, connectAs } = await startServer();
    const stranger = await connectAs(PEER_USER);
    await expect(greet(stranger, 'nn1', 'a guess')).rejects.toThrow('The secret is wrong');
    await expect(stranger.call(msync, {})).rejects.toThrow("is for the cluster's own processes");
    expect(stranger.isOpen).toBe(false);
    expect(state.order).toEqual([]);
  });

  it('is dropped if it does not greet in time, and kept if it does', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const { state, connectAs, connectAsPeer } = await startServer();
    const stranger = await connectAs(PEER_USER);
    await expect(greet(stranger, 'nn1', 'a guess')).rejects.toThrow('The secret is wrong');
    const peer = await connectAsPeer();
    vi.advanceTimersByTime(DEFAULT_LIMITS.stallTimeoutMs);
    expect(state.warnings).toEqual([expect.stringContaining('did not finish its handshake')]);
    await peer.call(getEnclosingRoot, { filename: 'x'.repeat(MIB) });
  });
});

describe('a large frame', () => {
  const filename = 'x'.repeat(3 * MIB);
  const frame = encodeCall({ clientId, callId: 0, retryCount: 0 }, getEnclosingRoot, { filename });
  const limits = { maxPartialFrameBytes: 4 * MIB };

  /** Sends all but its last byte. The server has read that much once it has answered so many calls. */
  async function beginFrame({ open, connectAs }) {
    const socket = open('slow', frame.subarray(0, -1));
    const other = await connectAs('bystander');
    for (let count = 0; count < 100; count++) await other.call(msync, {});
    return socket;
  }

  it.each([
    ['is complete', (socket) => socket.write(frame.subarray(-1))],
    ['has lost its connection', (socket) => socket.destroy()],
  ])('waits for room until the one before %s, and small ones do not', async (_, end) => {
    const server = await startServer(limits);
    const first = await beginFrame(server);
    const answered = vi.fn();
    const second = (await server.connectAs('alice')).call(getEnclosingRoot, { filename });
    void second.then(answered);
    await beginFrame(server).then((third) => third.destroy());
    expect(answered).not.toHaveBeenCalled();
    end(first);
    await second;
  });

  it('loses its connection if it stops coming', async () => {
    const server = await startServer({ ...limits, stallTimeoutMs: 300 });
    await once(server.open('slow', frame.subarray(0, -1)).resume(), 'close');
    expect(server.state.warnings).toEqual([expect.stringContaining('middle of a large frame')]);
  });
});
