import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextRound } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { ConnectionError, RpcClient } from '../../src/protocol/rpc/client.js';
import { encodeHandshake } from '../../src/protocol/rpc/requests.js';
import { RpcServer } from '../../src/protocol/rpc/server.js';
import { implement } from '../../src/protocol/rpc/service.js';
import { encodeCall } from './encode-call.js';

const { getFileInfo, msync } = ClientProtocol.methods;
const logger = { info() {}, warn() {}, error() {} };
const LONGER_THAN_THE_TEST_MS = 600_000;

async function startServer() {
  const served = { count: 0, held: [] };
  const service = implement(ClientProtocol, {
    msync: () => (served.count++, {}),
    getFileInfo: () => new Promise((resolve) => served.held.push(() => resolve({}))),
  });
  const address = { host: '127.0.0.1', port: 0 };
  const server = await RpcServer.listen({ address, services: [service], logger });
  onTestFinished(() => server.close());
  const open = () =>
    RpcClient.connect({ address: server.address, protocol: ClientProtocol.name, user: 'alice' });
  return { server, served, open };
}

describe('a draining RPC server', () => {
  it('ends idle connections, accepts no new one, and serves the others until they are quiet', async () => {
    const { server, served, open } = await startServer();
    const [idle, working] = [await open(), await open()];
    const held = working.call(getFileInfo, { src: '/' });
    await Promise.all([idle.call(msync, {}), working.call(msync, {})]);

    const drained = server.drain(LONGER_THAN_THE_TEST_MS);
    await expect.poll(() => idle.isOpen).toBe(false);
    await expect(open()).rejects.toThrow(/ECONNREFUSED/);
    expect(await working.call(msync, {})).toEqual({});
    served.held[0]();
    expect(await held).toEqual({});
    await drained;
    await expect.poll(() => working.isOpen).toBe(false);
  });

  it('waits for the rest of a call that is half received', async () => {
    const { server, served } = await startServer();
    const clientId = Buffer.alloc(16, 7);
    const [first, second] = [0, 1].map((callId) =>
      encodeCall({ clientId, callId, retryCount: 0 }, msync, {}),
    );
    const socket = connect(server.address);
    const handshake = encodeHandshake(ClientProtocol.name, 'alice', clientId);
    socket.write(Buffer.concat([handshake, first, second.subarray(0, 9)]));
    const [reply] = await once(socket, 'data');

    const drained = server.drain(LONGER_THAN_THE_TEST_MS);
    await nextRound();
    socket.write(second.subarray(9));
    expect(Buffer.concat(await socket.toArray())).toHaveLength(reply.length);
    await drained;
    expect(served.count).toBe(2);
  });

  it('ends a connection that is never quiet, and answers every call that it has run', async () => {
    const { server, served, open } = await startServer();
    const client = await open();
    let [released, answered] = [0, 0];
    const callers = Array.from({ length: 8 }, async () => {
      for (;;) await client.call(getFileInfo, { src: '/' }).then(() => answered++);
    }).map((caller) => caller.catch((error) => error));
    await expect.poll(() => served.held.length).toBe(8);
    // One at a time, so that the next has come before the last is answered.
    const releasing = setInterval(() => served.held.shift()?.(released++), 20);
    onTestFinished(() => clearInterval(releasing));

    await server.drain(1000);
    for (const end of await Promise.all(callers)) expect(end).toBeInstanceOf(ConnectionError);
    expect(served.held).toEqual([]);
    expect(answered).toBe(released);
    expect(answered).toBeGreaterThan(8);
  });

  it('gives up on a call that is never answered', async () => {
    const { server, served, open } = await startServer();
    const stuck = (await open()).call(getFileInfo, { src: '/' }).catch((error) => error);
    await expect.poll(() => served.held.length).toBe(1);
    await server.drain(50);
    await server.close();
    expect(await stuck).toBeInstanceOf(ConnectionError);
  });
});
