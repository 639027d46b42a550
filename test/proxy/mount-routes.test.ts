import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { listen } from '../../src/protocol/address.js';
import { startAdminApi } from '../../src/proxy/admin-api.js';
import { fetchMounts, sendMountChange } from '../../src/proxy/admin-client.js';
import { occupiedPort } from '../cli/fixtures.js';

const secret = 'the secret';
const host = '127.0.0.1';
const hub = new CoordinationHub();
let api;
let url;

beforeAll(async () => {
  const status = () => Promise.reject(new Error('These tests ask for no status'));
  api = await startAdminApi({
    address: { host, port: 0 },
    secret,
    coordination: hub.connect(),
    status,
  });
  url = new URL(`http://${host}:${api.address.port}`);
});
afterAll(() => api?.close());

async function send(route, body?, token = secret) {
  const response = await fetch(new URL(`/api/v1/${route}`, url), {
    method: body ? 'POST' : 'GET',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
  return `${response.status} ${(await response.json()).message}`;
}

const ADD = { action: 'add', path: '/a', namenode: 'nn2' };

test.each([['mounts'], ['mounts', ADD], ['rebalance']])('%s needs the secret', async (...call) => {
  expect(await send(call[0], call[1], 'a guess')).toMatch(/^401 /);
});

test.each([
  [{ ...ADD, action: 'swap' }, /action/],
  [{ action: 'add', path: '/a' }, /namenode/],
  [{ ...ADD, action: 'remove' }, /namenode/],
  [{ ...ADD, path: 7 }, /path must be string/],
  [{ ...ADD, expectedVersion: null }, /expectedVersion must be integer/],
  [{ ...ADD, expectedversion: 3 }, /additional properties/],
  [{ ...ADD, path: 'a' }, /does not begin with \//],
  [{ ...ADD, path: '/\ud800' }, /unprintable/],
])('%j is refused before any NameNode is asked', async (body, cause) => {
  const answer = await send('mounts', body);
  expect(answer).toMatch(/^400 /);
  expect(answer).toMatch(cause);
});

test('a plan takes merge=true or merge=false, and nothing else', async () => {
  expect(await send('rebalance?merge=yes')).toMatch(/^400 .*merge/);
  expect(await send('rebalance?apply=true')).toMatch(/^400 /);
});

test('with no NameNode, every route says so', async () => {
  const answers = [await send('mounts'), await send('mounts', ADD), await send('rebalance')];
  expect(answers).toEqual(Array(3).fill('503 No NameNode is running'));
});

test('a NameNode that cannot be reached is named', async () => {
  const link = hub.connect();
  const address = { host, port: Number(await occupiedPort()) };
  link.announce({ role: 'namenode', id: 'nn7', address, pid: process.pid });
  try {
    expect(await send('rebalance')).toMatch(/^503 .*nn7 is unavailable/);
    await expect(fetchMounts({ url, secret })).rejects.toThrow('nn7 is unavailable');
  } finally {
    await link.close();
  }
});

test('a change whose answer breaks off is in doubt, and not blamed on a stranger', async () => {
  const server = createServer((request, response) => {
    request.resume().on('end', () => response.write('{"version"', () => response.destroy()));
  });
  const { port } = await listen(server, { host, port: 0 });
  onTestFinished(() => void server.close());
  const endpoint = { url: new URL(`http://${host}:${port}`), secret };
  await expect(sendMountChange(endpoint, ADD)).rejects.toThrow('may or may not have been made');
});
