/** Banyan runs from an installation that the database's account cannot write to, or even enter. */
import { cpSync, lstatSync } from 'node:fs';
import * as fs from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { builtProgram } from '../support/banyan.js';
import { fileStatus, runningCluster, scratchDirectory } from './fixtures.js';

const isRoot = process.geteuid() === 0;
const ordinaryUser = isRoot ? { uid: 65534, gid: 65534 } : {};

let installation;
let program;

/** Copies the build, with Node and without links, as an install that ran no scripts leaves it. */
beforeAll(async () => {
  builtProgram();
  installation = await fs.mkdtemp(join(tmpdir(), 'banyan-test-install é '));
  const { packages } = JSON.parse(await fs.readFile('package-lock.json', 'utf8'));
  const libraries = Object.keys(packages).filter((path) => path && !packages[path].dev);
  const filter = (path) => lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() === false;
  for (const path of ['package.json', 'dist', ...libraries]) {
    cpSync(path, join(installation, path), { recursive: true, filter });
  }
  program = [join(installation, 'node'), join(installation, 'dist/cli/main.js')];
  await fs.copyFile(process.execPath, program[0]);
});
afterAll(() => fs.rm(installation, { recursive: true, force: true }));

test('an ordinary user runs a cluster, and is its superuser', async () => {
  await fs.chmod(installation, 0o755);
  const home = await scratchDirectory();
  if (isRoot) await fs.chown(home, ordinaryUser.uid, ordinaryUser.gid);
  const dataDir = join(home, 'my données');
  const env = { HOME: home, LANG: 'xx_XX.ISO-8859-1', PGDATA: '/nowhere' };
  const cluster = await runningCluster({ ...ordinaryUser, program, dataDir, cwd: home, env });

  const owner = isRoot ? 'nobody' : userInfo().username;
  expect(await fileStatus(cluster, '/')).toMatchObject({ owner, group: 'supergroup' });
  const client = await cluster.connect(owner);
  await client.call(ClientProtocol.methods.setOwner, { src: '/', username: 'someone' });
  expect((await fs.stat(dataDir)).mode & 0o777).toBe(0o700);
});

test('an installation in a closed folder works, and the folder stays closed', async () => {
  await fs.chmod(installation, 0o700);
  const dataDir = join(installation, 'banyan-data');
  const cluster = await runningCluster({ program, dataDir, cwd: installation });
  expect(await fileStatus(cluster, '/')).toMatchObject({ owner: userInfo().username });
  expect((await fs.stat(installation)).mode & 0o777).toBe(0o700);
});
