/** Runs the examples of docs/cluster.md as they are written, but on free ports. */
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { mkdtemp, rm, stat, symlink } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { fetchStatus } from '../../src/proxy/admin-client.js';
import { PROJECT_ROOT } from '../hadoop/project-root.js';
import { builtProgram } from '../support/banyan.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { startPostgres } from '../support/postgres.js';
import { RoleRun } from '../support/roles.js';
import { startZooKeeper } from '../support/zookeeper.js';
import { expectFile, writeFile } from './data-writer.js';

const MANUAL = readFileSync(join(PROJECT_ROOT, 'docs/cluster.md'), 'utf8');
const blocks = (kind) =>
  Array.from(
    MANUAL.matchAll(new RegExp(`^\`\`\`${kind}\n([^]*?)\n\`\`\``, 'gm')),
    ([, text]) => text,
  );

const FREE_PORTS = {
  namenode: '--port 0',
  blockmanager: '--port 0',
  datanode: '--port 0 --ipc-port 0',
  proxy: '--port 0 --http-port 0',
};

let postgres, zooKeeper, cwd, env;
const runs = [];
/** The example that started each process, and its latest run, by id or else by role. */
const servers = new Map();

beforeAll(async () => {
  [postgres, zooKeeper] = await Promise.all([startPostgres(), startZooKeeper()]);
  cwd = await mkdtemp(join(tmpdir(), 'banyan-test-manual-'));
  const [node, program] = builtProgram();
  await symlink(program, join(cwd, 'banyan'));
  env = {
    PATH: [cwd, dirname(node), process.env.PATH].join(delimiter),
    ZOOKEEPER: zooKeeper.newChroot(),
    DATABASE: await postgres.createDatabase(),
    HOST: '127.0.0.1',
  };
});
afterAll(async () => {
  await Promise.all(runs.map((run) => run.stop('SIGKILL')));
  await Promise.all([postgres?.close(), zooKeeper?.close()]);
  if (cwd) await rm(cwd, { recursive: true, force: true, maxRetries: 5 });
});

function shell(script: string) {
  runs.push(new RoleRun([script], { program: ['sh', '-ec'], cwd, env }));
  return runs.at(-1);
}

async function serve(example: string) {
  const role = example.split(' ')[1];
  const run = shell(`exec ${example} ${FREE_PORTS[role]}`);
  servers.set(/--id (\w+)/.exec(example)?.[1] ?? role, { example, run });
  await run.ready();
  return run;
}

async function connect(proxy) {
  const options = { protocol: ClientProtocol.name, user: userInfo().username };
  const client = await RpcClient.connect({ address: await proxy.ready(), ...options });
  onTestFinished(() => client.close());
  return client;
}

async function stateOf(id: string) {
  const secret = readFileSync(join(cwd, 'secret'), 'utf8').trim();
  const { processes } = await fetchStatus({ url: new URL(env.ADMIN), secret });
  return processes.find((process) => process.id === id);
}

const withoutNumbers = (text) =>
  text
    .trim()
    .replace(/\b\d[\d.]*/g, '#')
    .replace(/ +/g, ' ');

test('the examples set up a cluster, and print what the page shows', async () => {
  const examples = blocks('sh');
  let last;
  for (const example of examples) {
    if (example.split(' ')[1] in FREE_PORTS) {
      const run = await serve(example);
      if (example.startsWith('banyan proxy')) env.ADMIN = await run.adminUrl();
    } else {
      last = await shell(example).finished;
      expect(last, example).toMatchObject({ exitCode: 0, stderr: '' });
    }
  }
  // On a busy machine a NameNode may be late with its answer.
  const printed = withoutNumbers(last.stdout.replaceAll('unresponsive', 'running'));
  expect([printed]).toEqual(blocks('text').map(withoutNumbers));
  await expect.poll(() => stateOf('nn2')).toMatchObject({ state: 'running', stats: { epoch: 1 } });
  expect((await stat(join(cwd, 'secret'))).mode & 0o777).toBe(0o600);
});

test('proxies keep nothing: a file written through one is moved and read through another', async () => {
  const content = randomBytes(3000);
  const first = await connect(servers.get('proxy').run);
  const capacity = async () => (await new HdfsCalls(first).call('getFsStats')).capacity;
  await expect.poll(capacity).toBeGreaterThan(0);
  await writeFile(first, '/warehouse/file', content);

  const second = await connect(await serve(servers.get('proxy').example));
  await new HdfsCalls(second).call('rename2', { src: '/warehouse/file', dst: '/file' });
  await expectFile(second, '/file', content);
  const overHttp = await fetch(`${env.ADMIN}/webhdfs/v1/file?op=OPEN`);
  expect(Buffer.from(await overHttp.arrayBuffer())).toEqual(content);
});

test('a NameNode that stops leaves its paths to another, and serves again at another address', async () => {
  const hdfs = new HdfsCalls(await connect(servers.get('proxy').run));
  await hdfs.call('mkdirs', { src: '/warehouse/kept/inner' });
  const { example, run } = servers.get('nn2');
  run.child.kill('SIGSTOP');
  expect((await stateOf('nn2')).state).toMatch(/unresponsive|down/);
  run.child.kill('SIGCONT');
  expect(await run.stop()).toMatchObject({ exitCode: 0 });
  await expect.poll(() => stateOf('nn2')).toBeUndefined();
  expect(await hdfs.names('/warehouse/kept')).toEqual(['inner']);

  await serve(example);
  await hdfs.call('rename2', { src: '/warehouse/kept/inner', dst: '/inner' });
  expect(await hdfs.names('/warehouse')).toEqual(['kept']);
});

test('with ZooKeeper down the cluster serves, and after a wipe a new proxy finds it', async () => {
  const { example, run } = servers.get('proxy');
  const hdfs = new HdfsCalls(await connect(run));
  await zooKeeper.stop();
  await run.printed(/Waiting for ZooKeeper/);
  await hdfs.call('rename2', { src: '/warehouse/kept', dst: '/kept' });

  await zooKeeper.wipe();
  const newcomer = await serve(example);
  const names = await new HdfsCalls(await connect(newcomer)).names('/');
  expect(names).toEqual(['file', 'inner', 'kept', 'warehouse']);
  expect(await newcomer.stop()).toMatchObject({ exitCode: 0 });
});
