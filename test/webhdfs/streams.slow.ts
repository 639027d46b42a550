/** What a comparison of answers cannot show: flow, broken connections and limits. */
import { once } from 'node:events';
import { createConnection } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { WEBHDFS_OPERATIONS } from '../../src/proxy/webhdfs/operations.js';
import { MAX_REQUESTS } from '../../src/proxy/webhdfs/service.js';
import { MAX_SESSIONS } from '../../src/proxy/webhdfs/sessions.js';
import { blockFiles } from '../blocks/real-datanodes.js';
import { bytesFrom, connectForTest, expectBytes, failure, write } from '../client/fixtures.js';
import { startCluster } from '../support/cluster.js';
import { Random, seedFor } from '../support/random.js';
import {
  begin,
  flagsFor,
  replyOf,
  send,
  SUPERUSER,
  webClientOf,
  type WebClient,
} from './web-client.js';

const MiB = 2 ** 20;
/** More than all the buffers between a client and a DataNode can hold. */
const LARGE = 64 * MiB;
const SETTINGS = {
  'dfs.blocksize': '8m',
  'dfs.ls.limit': 2,
  'dfs.heartbeat.interval': '200ms',
  'banyan.flush.interval': '100ms',
};
const random = new Random(seedFor('WebHDFS streams'));
let cluster;
let web: WebClient;

beforeAll(async () => {
  cluster = await startCluster({ flags: flagsFor(SETTINGS) });
  web = await webClientOf(cluster);
});

afterAll(() => cluster?.close());

const exceptionOf = ({ status, json }) => `${status} ${json.RemoteException.exception}`;

async function freeze(id: string) {
  const { pid } = await cluster.process(id);
  process.kill(pid, 'SIGSTOP');
  const thaw = () => void process.kill(pid, 'SIGCONT');
  onTestFinished(thaw);
  return thaw;
}

/** Resolves with a count once it has stopped growing. */
async function settled(count: () => number) {
  let last = -1;
  const hasSettled = () => last === (last = count()) && last > 0;
  await expect.poll(hasSettled, { interval: 250 }).toBe(true);
  return last;
}

test('an upload goes no faster than the DataNode takes it', async () => {
  const piece = bytesFrom(random, MiB);
  const location = await web.location('PUT', '/upload?op=CREATE');
  const thaw = await freeze('dn1');
  const { outgoing, answered } = begin('PUT', location);
  let sent = 0;
  const sending = (async () => {
    for (; sent < LARGE; sent += MiB) await write(outgoing, piece);
    outgoing.end();
  })();
  expect(await settled(() => sent)).toBeLessThan(LARGE / 2);
  thaw();
  await sending;
  expect((await replyOf(answered)).status).toBe(201);
  expectBytes((await web.call('GET', '/upload?op=OPEN')).bytes, Buffer.alloc(LARGE, piece));
});

test('a download waits for its client, and is broken off if the file has gone by then', async () => {
  const fs = await connectForTest(cluster.url);
  const countBlocks = () => blockFiles({ directory: join(cluster.dataDir, 'datanodes') }).size;
  const otherBlocks = countBlocks();
  await fs.writeFile('/download', Buffer.alloc(LARGE, 'x'));
  const { outgoing, answered } = begin('GET', await web.location('GET', '/download?op=OPEN'));
  outgoing.end();
  expect((await answered).headers['content-length']).toBe(String(LARGE));
  await fs.rm('/download');
  await expect.poll(countBlocks).toBe(otherBlocks);
  expect((await failure(replyOf(answered))).code).toBe('ECONNRESET');
});

test('an upload that breaks off leaves a closed file with what had arrived', async () => {
  const fs = await connectForTest(cluster.url);
  const content = bytesFrom(random, 9 * MiB);
  const { outgoing, answered } = begin('PUT', await web.location('PUT', '/broken?op=CREATE'));
  await write(outgoing, content);
  await expect.poll(async () => (await fs.stat('/broken')).size).toBe(8 * MiB);
  expect(exceptionOf(await web.call('POST', '/broken?op=APPEND', 'x'))).toBe(
    '403 AlreadyBeingCreatedException',
  );
  expect(exceptionOf(await web.call('GET', '/broken?op=GETFILECHECKSUM'))).toBe('403 IOException');
  outgoing.destroy();
  await failure(answered);
  await expect.poll(async () => (await web.call('POST', '/broken?op=APPEND', '')).status).toBe(200);
  const kept = await fs.readFile('/broken');
  expect(kept.length).toBeGreaterThanOrEqual(8 * MiB);
  expectBytes(kept, content.subarray(0, kept.length));
});

test('a body is asked for only when its file is open', async () => {
  const upload = async (url: string) => {
    const { outgoing, answered } = begin('PUT', url, { expect: '100-continue' });
    let wasAsked = false;
    outgoing.on('continue', () => {
      wasAsked = true;
      outgoing.end('once');
    });
    const { status } = await replyOf(answered);
    outgoing.destroy();
    return [status, wasAsked];
  };
  const location = await web.location('PUT', '/asked?op=CREATE');
  expect(await upload(web.url('/asked?op=CREATE'))).toEqual([307, false]);
  expect(await upload(location)).toEqual([201, true]);
  expect(await upload(location)).toEqual([403, false]);
});

test('a client that sends all before it reads still hears a refusal', async () => {
  const { outgoing, answered } = begin('PUT', await web.location('PUT', '/?op=CREATE'));
  await write(outgoing, Buffer.alloc(LARGE / 2));
  outgoing.end();
  expect(exceptionOf(await replyOf(answered))).toBe('403 FileAlreadyExistsException');
});

test.each(['application/json', 'application/x-www-form-urlencoded', 'text/plain', 'bytes', ''])(
  'a body of the type "%s" is stored as it is',
  async (type) => {
    const location = await web.location('PUT', '/typed?op=CREATE&overwrite=true');
    expect((await send('PUT', location, `{ ${type}`, { 'content-type': type })).status).toBe(201);
    expect(String((await web.call('GET', '/typed?op=OPEN')).bytes)).toBe(`{ ${type}`);
  },
);

test('letters beyond ASCII may come unescaped, and bodies stay as they are', async () => {
  const { hostname, port } = new URL(web.origin);
  const socket = createConnection(Number(port), hostname).setNoDelay();
  onTestFinished(() => void socket.destroy());
  const fs = await connectForTest(cluster.url);
  const head = (name: string, more = '') =>
    `PUT /webhdfs/v1/${name}?op=CREATE&user.name=${SUPERUSER}&namenoderpcaddress=unused HTTP/1.1\r\n` +
    `Host: localhost\r\nContent-Length: 4\r\n${more}\r\n`;
  socket.write(head('größe', 'Expect: 100-continue\r\n'));
  await once(socket, 'data');
  socket.write('木\n');
  expect(String(await once(socket, 'data'))).toContain(
    `Location: ${cluster.url}/gr%C3%B6%C3%9Fe\r\n`,
  );
  socket.write(`${head('木', 'Connection: close\r\n')}öß`);
  expect(await text(socket)).toMatch(/^HTTP\/1.1 201 /);
  expect(await fs.readFile('/größe', 'utf8')).toBe('木\n');
  expect(await fs.readFile('/木', 'utf8')).toBe('öß');
});

test.each(['/a%FF?op=MKDIRS', '/a%?op=MKDIRS', '/a?op=RENAME&destination=/%C3'])(
  '%s is refused as not UTF-8',
  async (target) => {
    const reply = await web.call('PUT', target);
    expect(exceptionOf(reply)).toBe('400 IllegalArgumentException');
    expect(reply.json.RemoteException.message).toContain('UTF-8');
  },
);

test('the longest path can be written and read with every byte escaped', async () => {
  const path = `/${encodeURIComponent('木'.repeat(79))}`.repeat(100);
  const options = { maxHeaderSize: 2 ** 17 };
  const url = web.url(`${path}?op=CREATE&namenoderpcaddress=unused`);
  const { outgoing, answered } = begin('PUT', url, {}, options);
  outgoing.end('deep');
  expect((await replyOf(answered)).status).toBe(201);
  expect((await web.call('GET', `${path}?op=GETFILESTATUS`)).json.FileStatus.length).toBe(4);
});

test('a redirect leads to the name that the client used, if it is a name', async () => {
  const originFor = async (host: string) => {
    const { headers } = await send('PUT', web.url('/any?op=CREATE'), '', { host });
    return new URL(headers.location).origin;
  };
  expect(await originFor('files.example:8080')).toBe('http://files.example:8080');
  expect(await originFor('files.example/other?')).toBe(web.origin);
});

test('a listing leaves out no entry at the borders of its pages', async () => {
  const names = ['a', 'b', 'c', 'd'];
  for (const name of names) await web.call('PUT', `/listed/${name}?Op=MKDIRS`);
  const { json } = await web.call('GET', '/listed?op=LISTSTATUS');
  expect(json.FileStatuses.FileStatus.map(({ pathSuffix }) => pathSuffix)).toEqual(names);
});

test('a quota keeps all of its 64 bits', async () => {
  const { bytes } = await web.call('GET', '/?op=GETQUOTAUSAGE');
  expect(String(bytes)).toContain('"quota":9223372036854775807,');
});

test('more users than connections are served in turn, but not at once', async () => {
  const statusFor = async (index: number) =>
    (await web.call('GET', '/?op=GETHOMEDIRECTORY', '', `user${index}`)).json;
  const thaw = await freeze('nn1');
  const calls = Array.from({ length: MAX_SESSIONS + 1 }, (_, index) => statusFor(index));
  expect((await Promise.race(calls)).RemoteException.exception).toBe('RetriableException');
  thaw();
  expect((await Promise.all(calls)).filter(({ Path }) => Path)).toHaveLength(MAX_SESSIONS);
  expect(await statusFor(1000)).toEqual({ Path: '/user/user1000' });
});

test('requests beyond the limit are refused, until those of a lost connection have ended', async () => {
  const fs = await connectForTest(cluster.url);
  await fs.writeFile('/blocking', Buffer.alloc(LARGE / 2));
  // A listing that is too long for the buffer of a response.
  for (let index = 0; index < 32; index++) await fs.mkdir(`/l/${index}`, { recursive: true });
  await fs.chown('/l', 'u'.repeat(1000), 'g'.repeat(1000), { recursive: true });
  const { hostname, port } = new URL(web.origin);
  const sockets = [];
  const hangUp = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(hangUp);
  const get = (target: string) => `GET /webhdfs/v1${target} HTTP/1.1\r\nHost: a\r\n\r\n`;
  const queueMore = async () => {
    sockets.push(createConnection(Number(port), hostname));
    const listings = get('/l?op=LISTSTATUS').repeat(MAX_REQUESTS / 4);
    await write(sockets.at(-1), get('/blocking?op=OPEN&namenoderpcaddress=a') + listings);
    // By the end of this listing, those before it have filled their buffers.
    return (await web.call('GET', '/l?op=LISTSTATUS')).status;
  };
  await expect.poll(queueMore).toBe(403);
  hangUp();

  const successesOfFullBurst = async () => {
    const socket = createConnection(Number(port), hostname);
    const status = get('/?op=GETFILESTATUS');
    socket.write(
      status.repeat(MAX_REQUESTS - 1) + status.replace('Host', 'Connection: close\r\nHost'),
    );
    return (await text(socket)).match(/HTTP\/1\.1 200/g)?.length;
  };
  await expect.poll(successesOfFullBurst).toBe(MAX_REQUESTS);
});

test('requests wait for a NameNode that is being restarted', async () => {
  await web.call('GET', '/?op=GETFILESTATUS');
  process.kill((await cluster.process('nn1')).pid, 'SIGKILL');
  const replies = await Promise.all([
    web.call('PUT', '/restarted?op=CREATE', 'x'),
    web.call('GET', '/?op=GETFILESTATUS', '', 'newcomer'),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([201, 200]);
});

test('WebHDFS opens no way to the admin API', async () => {
  expect((await send('GET', `${web.origin}/webhdfs/v1/../../api/v1/status`)).status).toBe(400);
  expect((await send('GET', `${web.origin}/webhdfs/v1x?op=LISTSTATUS`)).status).toBe(401);
});

test('an operation that is not served is refused by name', async () => {
  for (const [name, { method, support }] of Object.entries(WEBHDFS_OPERATIONS)) {
    if (support !== 'refused') continue;
    const reply = await web.call(method, `/?op=${name}`);
    expect(exceptionOf(reply)).toBe('400 UnsupportedOperationException');
    expect(reply.json.RemoteException.message).toContain(name);
  }
});
