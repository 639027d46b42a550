import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ByteReader } from '../../src/protocol/bytes.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import * as rpc from '../../src/protocol/messages/rpc.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { FrameReader } from '../../src/protocol/rpc/framing.js';
import { encodeHandshake } from '../../src/protocol/rpc/requests.js';
import { encodeCall } from './encode-call.js';
import { RpcServer } from '../../src/protocol/rpc/server.js';
import { implement } from '../../src/protocol/rpc/service.js';
import { Random, seedFor } from '../support/random.js';

const { getEnclosingRoot, getFileInfo, msync } = ClientProtocol.methods;
const clientId = Buffer.alloc(16, 7);
const PREAMBLE = Buffer.from('hrpc\x09\0\0', 'latin1');
const HANDSHAKE = encodeHandshake(ClientProtocol.name, 'alice', clientId);
const logger = { info() {}, warn() {}, error() {} };

const callOf = (callId: number, method = msync, request = {}) =>
  encodeCall({ clientId, callId, retryCount: 0 }, method, request);

function frameOf(callId: number, ...messages: Buffer[]) {
  const header = rpc.RpcRequestHeader.encodeDelimited({ callId, clientId });
  const frame = Buffer.concat([Buffer.alloc(4), header, ...messages]);
  frame.writeUInt32BE(frame.length - 4);
  return frame;
}

async function startServer(limits = {}) {
  const served = { large: 0, held: [] };
  const service = implement(ClientProtocol, {
    msync: () => ({}),
    getFileInfo: () => new Promise((resolve) => served.held.push(() => resolve({}))),
    getEnclosingRoot({ filename }) {
      if (filename === 'bug') throw new TypeError('a bug');
      served.large++;
      return { enclosingRootPath: filename ?? 'x'.repeat(100_000) };
    },
  });
  const address = { host: '127.0.0.1', port: 0 };
  const server = await RpcServer.listen({ address, services: [service], logger, limits });
  const options = { address: server.address, protocol: ClientProtocol.name, user: 'bystander' };
  const bystander = await RpcClient.connect(options);
  // A short stall timeout must not catch it in its handshake.
  await bystander.call(msync, {});
  onTestFinished(async () => {
    expect(await bystander.call(msync, {})).toEqual({});
    await server.close();
  });

  function open(...chunks: Buffer[]) {
    const socket = connect(server.address).on('error', () => socket.destroy());
    socket.write(Buffer.concat(chunks));
    return socket;
  }
  return { server, served, bystander, open };
}

/** The headers of the first `count` replies, or of all that come before the server hangs up. */
async function replies(socket, count = Infinity) {
  const frames = new FrameReader(2 ** 30);
  const headers = [];
  for await (const chunk of socket) {
    frames.push(chunk);
    while (frames.next()) {
      const reader = new ByteReader(frames.buffer, frames.start, frames.end);
      headers.push(rpc.RpcResponseHeader.decode(reader.bytes()));
    }
    if (headers.length >= count) break;
  }
  return headers;
}

describe('the RPC server', () => {
  const impersonation = rpc.ConnectionContext.encodeDelimited({
    userInfo: { effectiveUser: 'root', realUser: 'mallory' },
  });

  it.each([
    ['garbage', [Buffer.from('junk')], /not Hadoop RPC/],
    ['another version', [Buffer.from('hrpc\x07\0\0', 'latin1')], /client version 7/],
    ['unknown authentication', [Buffer.from('hrpc\x09\0\x51', 'latin1')], /authentication/],
    ['an oversized frame', [HANDSHAKE, Buffer.of(4, 0, 0, 1)], /67108865 bytes is over the limit/],
    ['a negative length', [HANDSHAKE, Buffer.of(255, 255, 255, 255)], /over the limit/],
    ['a large frame before the context', [PREAMBLE, Buffer.of(0, 2, 0, 0)], /over the limit/],
    ['an empty frame', [HANDSHAKE, Buffer.alloc(4)], /ends too early/],
    ['a call before the context', [PREAMBLE, callOf(0)], /before the connection context/],
    ['a second context', [HANDSHAKE, HANDSHAKE.subarray(PREAMBLE.length)], /after the handshake/],
    ['a meaningless call id', [PREAMBLE, frameOf(-9)], /call id -9/],
    ['impersonation', [PREAMBLE, frameOf(-3, impersonation)], /not allowed to impersonate/],
  ])('refuses %s with the cause, and hangs up', async (_what, chunks, message) => {
    const { open } = await startServer();
    expect(await replies(open(...chunks))).toMatchObject([
      { status: 'FATAL', errorMsg: expect.stringMatching(message) },
    ]);
  });

  it('tells a browser that this is the wrong port', async () => {
    const { server } = await startServer();
    const response = await fetch(`http://127.0.0.1:${server.address.port}/`);
    expect(response.status).toBe(404);
    expect(await response.text()).toMatch(/Hadoop RPC port/);
  });

  it('fails only the call for an unknown method, a malformed request or a bug', async () => {
    const { bystander } = await startServer();
    await expect(bystander.call({ ...msync, name: 'createSnapshot' }, {})).rejects.toMatchObject({
      javaClass: 'org.apache.hadoop.ipc.RpcNoSuchMethodException',
      message: expect.stringContaining('createSnapshot'),
    });
    await expect(bystander.call({ ...msync, protocol: 'Other' }, {})).rejects.toThrow(
      /Unknown protocol Other/,
    );
    await expect(bystander.call({ ...msync, name: 'getFileInfo' }, {})).rejects.toThrow(
      /Malformed getFileInfo request: missing required 'src'/,
    );
    await expect(bystander.call(getEnclosingRoot, { filename: 'bug' })).rejects.toThrow(
      /Internal error: a bug/,
    );
  });

  it('waves a SASL offer through, and lets pings pass unanswered', async () => {
    const { open } = await startServer();
    const offer = frameOf(-33, rpc.SaslMessage.encodeDelimited({ state: 'NEGOTIATE' }));
    const context = HANDSHAKE.subarray(PREAMBLE.length);
    const socket = open(
      Buffer.from('hrpc\x09\0\xdf', 'latin1'),
      offer,
      context,
      frameOf(-4),
      callOf(5),
    );
    expect(await replies(socket, 2)).toMatchObject([
      { callId: 2 ** 32 - 33, status: 'SUCCESS' },
      { callId: 5, status: 'SUCCESS', clientId },
    ]);
  });

  it('answers or refuses every mangled call', async () => {
    const random = new Random(seedFor('mangled calls'));
    const { open } = await startServer();
    for (let round = 0; round < 300; round++) {
      const call = callOf(1000, getEnclosingRoot, { filename: '/some/path' });
      call[4 + random.below(call.length - 4)] = random.below(256);
      expect(await replies(open(HANDSHAKE, call, callOf(2)), 1)).not.toEqual([]);
    }
  });

  it('stops serving a client that never reads, and then drops it', async () => {
    const { open, served } = await startServer({ stallTimeoutMs: 300 });
    const calls = Array.from({ length: 5000 }, (_, callId) => callOf(callId, getEnclosingRoot));
    const socket = open(HANDSHAKE, ...calls).pause();
    // A socket that is not reading learns of the end only by writing.
    const prodding = setInterval(() => socket.write(frameOf(-4)), 20);
    await new Promise((resolve) => socket.on('close', resolve));
    clearInterval(prodding);
    expect(served.large).toBeGreaterThan(0);
    expect(served.large).toBeLessThan(500);
  });

  it('serves everything to a client that reads late', async () => {
    const { open, served } = await startServer();
    const calls = Array.from({ length: 500 }, (_, callId) => callOf(callId, getEnclosingRoot));
    const socket = open(HANDSHAKE, ...calls).pause();
    await expect.poll(() => served.large).toBeGreaterThan(10);
    expect(await replies(socket, 500)).toHaveLength(500);
  });

  it('drops a connection that never finishes its handshake', async () => {
    const { open } = await startServer({ stallTimeoutMs: 300 });
    const [hadError] = await once(open(Buffer.from('hr')).resume(), 'close');
    expect(hadError).toBe(false);
  });

  it('takes no more calls from a connection than its limit', async () => {
    const { open, served, bystander } = await startServer({ maxCallsPerConnection: 10 });
    const calls = Array.from({ length: 25 }, (_, callId) =>
      callOf(callId, getFileInfo, { src: '/' }),
    );
    const answered = replies(open(HANDSHAKE, ...calls), 25);
    for (const expected of [10, 10, 5]) {
      await expect.poll(() => served.held.length).toBeGreaterThanOrEqual(expected);
      await bystander.call(msync, {});
      expect(served.held).toHaveLength(expected);
      for (const release of served.held.splice(0)) release();
    }
    expect(await answered).toHaveLength(25);
  });

  it('names a port that is in use', async () => {
    const { address } = (await startServer()).server;
    await expect(RpcServer.listen({ address, services: [], logger })).rejects.toThrow(
      `port ${address.port} is already in use`,
    );
  });
});
