/** What the benchmark makes of faults that no real NameNode shows on request. */
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { runBenchmark } from '../../src/bench/benchmark.js';
import { OPERATIONS } from '../../src/bench/operations.js';
import { createLogger } from '../../src/logging/logger.js';
import { listen } from '../../src/protocol/address.js';
import { exception } from '../../src/protocol/exceptions.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { RpcServer } from '../../src/protocol/rpc/server.js';
import { implement } from '../../src/protocol/rpc/service.js';

const ANY_PORT = { host: '127.0.0.1', port: 0 };

const fs = {
  fileType: 'IS_FILE',
  path: Buffer.alloc(0),
  length: 0,
  permission: { perm: 0o644 },
  owner: 'bench',
  group: 'bench',
  modification_time: 1,
  access_time: 1,
  block_replication: 3,
  blocksize: 4096,
  fileId: 20_000,
};
const locations = {
  fileLength: 0,
  blocks: [],
  underConstruction: false,
  isLastBlockComplete: true,
};
const serverDefaults = {
  blockSize: 4096,
  bytesPerChecksum: 512,
  writePacketSize: 512,
  replication: 3,
  fileBufferSize: 512,
};

const GOOD_ANSWERS = {
  getServerDefaults: () => ({ serverDefaults }),
  getFileInfo: ({ src }) => (src.includes('/files/') ? { fs } : {}),
  getBlockLocations: () => ({ locations }),
  create: () => ({ fs }),
  complete: ({ fileId }) => ({ result: fileId === fs.fileId }),
  mkdirs: () => ({ result: true }),
  rename: () => ({ result: true }),
  delete: () => ({ result: true }),
};

async function serve(answers = {}) {
  const services = [implement(ClientProtocol, { ...GOOD_ANSWERS, ...answers })];
  const server = await RpcServer.listen({
    address: ANY_PORT,
    services,
    logger: createLogger('test'),
  });
  onTestFinished(() => server.close());
  return server;
}

/** Answers `method` badly for files 7 and 17. */
function faultIn(method, answer) {
  const isHit = ({ src }) => /\/[a-z]0+1?7$/.test(src);
  return { [method]: (request) => (isHit(request) ? answer() : GOOD_ANSWERS[method](request)) };
}

function bench(address, { timeoutMs = 30_000, readTimeMs = 0, ...options } = {}) {
  return runBenchmark({
    server: { address, user: 'bench', parent: '/', timeoutMs },
    load: {
      connections: 2,
      inFlight: 3,
      files: 20,
      filesPerDirectory: 8,
      nameLength: 20,
      readTimeMs,
    },
    operations: OPERATIONS,
    keep: false,
    ...options,
  });
}

test.each([
  ['create', 'create', {}, 'no file status'],
  ['create', 'complete', { result: false }, 'answered false'],
  ['open', 'getBlockLocations', {}, 'no block locations'],
  ['open', 'getBlockLocations', { locations: { ...locations, fileLength: 5 } }, 'length is 5'],
  [
    'open',
    'getBlockLocations',
    { locations: { ...locations, underConstruction: true } },
    'not closed',
  ],
  ['fileStatus', 'getFileInfo', {}, 'no file status'],
  ['fileStatus', 'getFileInfo', { fs: { ...fs, fileType: 'IS_DIR' } }, 'not that of a file'],
  ['fileStatus', 'getFileInfo', { fs: { ...fs, length: 5 } }, 'length is 5'],
  ['fileStatus', 'getFileInfo', { fs: { ...fs, block_replication: 1 } }, 'replication is 1'],
  ['fileStatus', 'getFileInfo', { fs: { ...fs, blocksize: undefined } }, 'size is missing'],
  ['fileStatus', 'getFileInfo', { fs: { ...fs, fileId: 0 } }, 'no file id'],
  ['mkdirs', 'mkdirs', { result: false }, 'answered false'],
  ['rename', 'rename', { result: false }, 'answered false'],
  ['delete', 'delete', { result: false }, 'answered false'],
])('%s counts a wrong reply to %s (%#)', async (operation, method, reply, cause) => {
  const { address } = await serve(faultIn(method, () => reply));

  const { results, problems, removed } = await bench(address, { operations: [operation] });

  expect(results).toMatchObject([{ operation, succeeded: 18, errors: 2, finished: true }]);
  expect(problems).toEqual([expect.stringMatching(`${method} /banyan-bench-.*7: .*${cause}`)]);
  expect(removed).toBe(true);
});

test('a failure while making the files ends a run that needs them', async () => {
  const refuse = () => Promise.reject(exception('IO', 'No room\n\tat a stack frame'));
  const { address } = await serve(faultIn('create', refuse));

  const { results, problems } = await bench(address, { operations: ['open'] });

  expect(results).toEqual([]);
  expect(problems).toEqual([expect.stringMatching(/^create: 2 failed.*IOException: No room$/)]);
});

test('calls that are never answered end the run at the timeout', async () => {
  const { address } = await serve(faultIn('rename', () => new Promise(() => {})));

  const { results, problems } = await bench(address, { timeoutMs: 2000 });

  expect(results.at(-1)).toMatchObject({ operation: 'rename', errors: 2, finished: false });
  expect(problems).toEqual([expect.stringContaining('no answer in 2000 ms')]);
});

test('a server that goes away ends the run, which says what it left behind', async () => {
  const server = await serve(faultIn('getBlockLocations', () => server.close().then(() => ({}))));

  const { results, problems, removed, directory } = await bench(server.address);

  expect(results.at(-1)).toMatchObject({ operation: 'open', finished: false });
  expect(problems).toEqual([
    expect.stringContaining('The connection to'),
    expect.stringContaining(`Cannot remove ${directory}`),
  ]);
  expect(removed).toBe(false);
});

test('it never adopts a directory that exists', async () => {
  const { address } = await serve({ getFileInfo: () => ({ fs }) });

  await expect(bench(address)).rejects.toThrow(/banyan-bench-\w+ exists/);
});

test('an interrupted run cleans up', async () => {
  const { address } = await serve();
  const interruption = new AbortController();
  const onProgress = (operation) => operation === 'open' && interruption.abort();

  const report = await bench(address, { readTimeMs: 1e6, signal: interruption.signal, onProgress });

  expect(report.results.at(-1)).toMatchObject({ operation: 'open', errors: 0, finished: false });
  expect(report).toMatchObject({ removed: true, problems: ['The run was interrupted'] });
});

test('latency spans both calls of a create, and replies may come in any order', async () => {
  const { address } = await serve(faultIn('create', () => sleep(200, { fs })));

  const { results } = await bench(address, { operations: ['create'] });

  expect(results).toMatchObject([{ succeeded: 20, errors: 0 }]);
  expect(results[0].latencyMs.p99).toBeGreaterThan(190);
});

test('replies may arrive in pieces', async () => {
  const { address } = await serve();
  const relay = createServer({ noDelay: true }, (client) => {
    const upstream = client.on('error', () => {}).pipe(connect(address));
    const trickle = async () => {
      for await (const chunk of upstream) {
        for (let at = 0; at < chunk.length; at += 23) {
          client.write(chunk.subarray(at, at + 23));
          await sleep(1);
        }
      }
    };
    trickle().catch(() => client.destroy());
  });
  onTestFinished(() => void relay.close());

  const { results, problems } = await bench(await listen(relay, ANY_PORT));

  expect(problems).toEqual([]);
  expect(results.map(({ succeeded }) => succeeded)).toEqual([20, 20, 20, 20, 20, 20]);
});
