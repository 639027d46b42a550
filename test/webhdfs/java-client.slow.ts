/** Hadoop's `webhdfs://` client on three NameNodes, over a shim and then over Hadoop's DataNode. */
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { WEBHDFS_OPERATIONS } from '../../src/proxy/webhdfs/operations.js';
import { bytesFrom, expectBytes, runFs } from '../client/fixtures.js';
import { startHadoopDataNode } from '../hadoop/daemons.js';
import { FsShell } from '../hadoop/fs-shell.js';
import { runJava } from '../hadoop/java.js';
import { TestCluster } from '../support/cluster.js';
import { Random, seedFor } from '../support/random.js';
import { flagsFor, mount, webClientOf, type WebClient } from './web-client.js';

const SETTINGS = { 'dfs.blocksize': 2 ** 20, 'dfs.replication': 1, 'dfs.ls.limit': 2 };
const random = new Random(seedFor("WebHDFS and Hadoop's client"));

test("the table of operations is Hadoop's", async () => {
  const { stdout } = await runJava('PrintWebHdfsOperations', []);
  const ours = Object.entries(WEBHDFS_OPERATIONS).map(([name, { method }]) => `${method} ${name}`);
  expect(ours.sort()).toEqual(stdout.trim().split('\n').sort());
});

describe.each([
  { kind: 'a shim', shims: 1 },
  { kind: "Hadoop's DataNode", shims: 0 },
])('over $kind', ({ shims }) => {
  const flags = ['--datanodes', String(shims), ...flagsFor(SETTINGS)];
  const cluster = new TestCluster({ namenodes: 3, flags });
  let web: WebClient;
  let shell: FsShell;
  let dataNode;

  beforeAll(async () => {
    await cluster.start();
    web = await webClientOf(cluster);
    shell = await FsShell.start(web.origin.replace('http', 'webhdfs'), { settings: SETTINGS });
    if (shims === 0) dataNode = await startHadoopDataNode(cluster.url, { settings: SETTINGS });
    await mount(cluster, { '/two': 'nn2', '/three': 'nn3' });
    await shell.ok(['-mkdir', '-p', '/two', '/three']);
  });

  afterAll(() => Promise.all([shell?.stop(), dataNode?.stop(), cluster.close()]));

  test('a file is written, appended to, moved and read', async () => {
    const [first, second] = [bytesFrom(random, 2_500_000), bytesFrom(random, 700_000)];
    await shell.ok(['-put', '-', '/two/file'], { input: first });
    await shell.ok(['-appendToFile', '-', '/two/file'], { input: second });
    await shell.ok(['-mv', '/two/file', '/three']);
    expectBytes(
      (await shell.run(['-cat', '/three/file'])).stdoutBytes,
      Buffer.concat([first, second]),
    );
    expectBytes((await shell.run(['-tail', '/three/file'])).stdoutBytes, second.subarray(-1024));

    const checksum = ['-checksum', '/three/file'];
    const direct = await shell.ok(['-checksum', `${cluster.url}/three/file`]);
    expect(await shell.ok(checksum)).toBe(direct.replace(cluster.url, ''));
    expect((await runFs(cluster.url, checksum)).stdout).toBe(direct.replace(cluster.url, ''));
  });

  test.each(['größe 木', 'a+b;c', '100%25', 'line\nbreak', `"it's"&x=#`])(
    'the name %j stays as it is',
    async (name) => {
      await shell.ok(['-put', '-', `/two/${name}`], { input: name });
      expect(await shell.ok(['-cat', `/two/${name}`])).toBe(name);
      expect(await shell.ok(['-cat', `${cluster.url}/two/${name}`])).toBe(name);
    },
  );

  test('it sees what hdfs:// sees', async () => {
    await shell.ok(['-setfacl', '-m', 'user:ann:r-x,default:group::r--', '/two']);
    await shell.ok(['-setfattr', '-n', 'user.a', '-v', 'b c', '/two']);
    for (const command of ['-ls -R', '-count -q', '-du', '-getfacl', '-getfattr -d']) {
      const direct = await shell.ok([...command.split(' '), `${cluster.url}/two`]);
      const overHttp = await shell.ok([...command.split(' '), '/two']);
      expect(overHttp, command).toBe(direct.replaceAll(cluster.url, ''));
    }
  });

  test('the caller is the one who writes', async () => {
    const { stderr } = await shell.run(['-put', '-', '/three/forbidden'], {
      user: 'bob',
      input: 'x',
    });
    expect(stderr).toContain('Permission denied: user=bob');
  });

  test('data goes through this port only if no DataNode can take it', async () => {
    await web.call('PUT', '/where?op=CREATE', 'x');
    for (const [method, op] of [
      ['PUT', 'CREATE'],
      ['POST', 'APPEND'],
      ['GET', 'OPEN'],
      ['GET', 'GETFILECHECKSUM'],
    ]) {
      const { origin, host } = new URL(await web.location(method, `/where?op=${op}`));
      expect(origin === web.origin, op).toBe(shims > 0);
      const other = await web.location(method, `/where?op=${op}&excludedatanodes=${host}`);
      expect(new URL(other).origin).toBe(web.origin);
    }
    const { bytes } = await web.call('GET', '/where?op=OPEN&excludedatanodes=127.0.0.1');
    expect(String(bytes)).toBe('x');
  });

  test('a symbolic link is made and described', async () => {
    expect((await web.call('PUT', '/three/link?op=CREATESYMLINK&destination=/two')).status).toBe(
      200,
    );
    expect((await web.call('GET', '/three/link?op=GETLINKTARGET')).json).toEqual({ Path: '/two' });
    const { json } = await web.call('GET', '/three/link?op=GETFILELINKSTATUS');
    expect(json.FileStatus).toMatchObject({ type: 'SYMLINK', symlink: '/two' });
  });
});
