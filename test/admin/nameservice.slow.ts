/** Hadoop's client and tools, configured for an HA nameservice, before two proxies. The tests share them. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { formatAddress } from '../../src/protocol/address.js';
import { FsShell } from '../hadoop/fs-shell.js';
import { startLineSession } from '../hadoop/line-session.js';
import { siteWith, writeFiles } from '../settings/site-files.js';
import { banyan } from '../support/banyan.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { startPostgres } from '../support/postgres.js';
import { RoleCluster } from '../support/roles.js';
import { startZooKeeper } from '../support/zookeeper.js';
import { PROXY_USERS, tryAs } from './impersonations.js';

const URL = 'hdfs://forest';
const SITE = { ...PROXY_USERS, 'fs.trash.interval': '60', 'fs.trash.checkpoint.interval': '0.02' };

let postgres, zooKeeper, cluster, shell;
let conf, nameNodes, proxies, settings;

const writeSite = (values: object) => writeFiles({ 'core-site.xml': siteWith(values) }, conf);
const dfsadmin = (...args: string[]) => shell.ok(args, { tool: 'dfsadmin' });

beforeAll(async () => {
  [postgres, zooKeeper] = await Promise.all([startPostgres(), startZooKeeper()]);
  cluster = new RoleCluster(zooKeeper.newChroot(), await postgres.createDatabase());
  conf = join(cluster.dataDir, 'conf');
  mkdirSync(conf);
  writeSite(SITE);
  const launch = (role: string, ...flags: string[]) =>
    cluster.launch(role, '--hadoop-conf', conf, ...flags);
  const first = launch('namenode');
  await first.ready();
  nameNodes = [first, launch('namenode', '--id', 'nn2')];
  proxies = [launch('proxy'), launch('proxy')];
  const others = [launch('blockmanager'), launch('datanode')];
  await Promise.all([...nameNodes, ...proxies, ...others].map((run) => run.ready()));

  const env = { ...process.env, BANYAN_SECRET: cluster.secret };
  const mount = ['mount', 'add', '/data', 'nn2', '--url', await proxies[0].adminUrl()];
  expect(await banyan(mount, { env })).toMatchObject({ exitCode: 0 });
  const hdfs = new HdfsCalls(await cluster.connect(nameNodes[1]));
  for (const src of ['/data', '/user']) await hdfs.call('mkdirs', { src, masked: { perm: 0o777 } });
  await vi.waitUntil(async () => (await hdfs.call('getFsStats')).capacity > 0, 30_000);

  settings = {
    'dfs.nameservices': 'forest',
    'dfs.ha.namenodes.forest': 'one,two',
    'dfs.namenode.rpc-address.forest.one': formatAddress(await proxies[0].ready()),
    'dfs.namenode.rpc-address.forest.two': formatAddress(await proxies[1].ready()),
    'dfs.client.failover.proxy.provider.forest':
      'org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider',
    'dfs.client.failover.random.order': false,
  };
  shell = await FsShell.start(URL, { settings });
});

afterAll(async () => {
  await Promise.all([shell?.stop(), cluster?.close()]);
  await Promise.all([postgres?.close(), zooKeeper?.close()]);
});

test('the tools reach both proxies, and find both active', async () => {
  for (const command of ['-refreshNodes', '-saveNamespace', '-refreshUserToGroupsMappings']) {
    expect((await dfsadmin(command)).match(/successful for/g), command).toHaveLength(2);
  }
  const states = await shell.ok(['-getAllServiceState'], { tool: 'haadmin' });
  expect(states.match(/\bactive\b/g)).toHaveLength(2);
  await shell.ok(['-checkHealth', 'two'], { tool: 'haadmin' });
  expect(await shell.ok(['ann', 'bob'], { tool: 'groups' })).toBe('ann : analysts staff\nbob :\n');
  const { stderr } = await shell.run(['-refreshServiceAcl'], { tool: 'dfsadmin' });
  expect(stderr).toMatch(/refreshServiceAcl.*does not serve it/);
});

test('a proxy user works until a refresh withdraws it, at every address', async () => {
  const asAnn = { realUser: 'hive', user: 'ann' };
  await shell.ok(['-mkdir', '/data/by-hive'], asAnn);
  expect(await shell.ok(['-stat', '%u', '/data/by-hive'])).toBe('ann\n');

  writeSite({ ...SITE, 'hadoop.proxyuser.hive.groups': 'ops' });
  await dfsadmin('-refreshSuperUserGroupsConfiguration');
  const refusal = 'User: hive is not allowed to impersonate ann';
  expect((await shell.run(['-ls', '/data'], asAnn)).stderr).toContain(refusal);
  for (const run of [...proxies, ...nameNodes]) {
    expect(await tryAs(await run.ready(), 'hive', 'ann', '/data')).toContain(refusal);
  }

  writeSite({ 'hadoop.proxyuser.hive.hosts': '10.0.0.0/33' });
  const failed = await shell.run(['-refreshSuperUserGroupsConfiguration'], { tool: 'dfsadmin' });
  expect(failed.stderr).toMatch(/Cannot refresh nn\d: .*core-site.xml, line 2: Bad value/);
});

test("rm uses the trash, and Hadoop's expunge knows the emptier's checkpoint", async () => {
  const asBob = { user: 'bob' };
  const find = () => shell.ok(['-find', '/user/bob/.Trash', '-name', 'junk'], asBob);
  await shell.ok(['-touchz', '/data/junk'], asBob);
  await shell.ok(['-rm', '/data/junk'], asBob);
  await expect.poll(find).toMatch(/^\/user\/bob\/\.Trash\/\d{12}\/data\/junk\n$/);
  await shell.ok(['-expunge'], { ...asBob, settings: { 'fs.trash.interval': 10 } });
  expect(await find()).not.toBe('');
  await shell.ok(['-expunge'], { ...asBob, settings: { 'fs.trash.interval': 0 } });
  expect(await find()).toBe('');
});

test('a writer and dfsadmin go on when the proxy that they use is killed', async () => {
  const { ask, stop } = await startLineSession('StreamSession', URL, { settings });
  onTestFinished(stop);
  const [before, after] = [Buffer.from('before, '), Buffer.from('and after')];
  await ask('create', '/data/log', 1);
  await ask('write', '/data/log', before);
  await ask('hflush', '/data/log');
  expect(await ask('read', '/data/log')).toBe(before.toString('base64'));

  await proxies[0].stop('SIGKILL');
  expect(await dfsadmin('-listOpenFiles')).toContain('/data/log');
  await ask('write', '/data/log', after);
  await ask('close', '/data/log');
  await shell.ok(['-mv', '/data/log', '/log']);
  expect(await ask('read', '/log')).toBe(Buffer.concat([before, after]).toString('base64'));
  expect(await dfsadmin('-report')).toContain('Live datanodes (1):');
});
