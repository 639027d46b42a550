/** Three zones, each with one of everything. The one that leads in everything dies under load. */
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { connect, type FileSystem } from '../../src/client/index.js';
import { formatAddress } from '../../src/protocol/address.js';
import { fetchMounts, sendMountChange } from '../../src/proxy/admin-client.js';
import { settingFlags } from '../hadoop/java.js';
import { banyan } from '../support/banyan.js';
import { Random, seedFor } from '../support/random.js';
import {
  startReplicatedPostgres,
  type ReplicatedPostgres,
} from '../support/replicated-postgres.js';
import { RoleCluster, type RoleRun } from '../support/roles.js';
import { startEnsemble } from '../support/zookeeper-ensemble.js';

const ZONES = ['doomed', 'lagging', 'current'];
const ROLES = ['namenode', 'blockmanager', 'datanode', 'proxy'];
const BLOCK_SIZE = 2 ** 16;
const SETTINGS = {
  'banyan.database.commit': 'quorum',
  // So the last changes are in the edit log alone.
  'banyan.flush.interval': '1h',
  'dfs.replication': 2,
  'dfs.namenode.fs-limits.min-block-size': BLOCK_SIZE,
  'dfs.heartbeat.interval': '300ms',
  'dfs.namenode.heartbeat.recheck-interval': '1s',
};
const PATIENT = { timeout: 120_000, interval: 100 };

const random = new Random(seedFor('The loss of a zone'));
const zones: Record<string, Record<string, RoleRun>> = {};
const writers: Writer[] = [];
let postgres: ReplicatedPostgres, ensemble, cluster: RoleCluster;

/** Writes files of a few blocks in every mount, and renames some of them. */
class Writer {
  /** By name. The path is where the last acknowledged call has put the file. */
  readonly files = new Map<string, { path: string; bytes: Buffer }>();
  readonly done: Promise<unknown>;
  failure: unknown;
  private isStopping = false;

  constructor(
    readonly fs: FileSystem,
    private readonly name: string,
    private readonly random: Random,
  ) {
    this.done = this.write().catch((error) => (this.failure = error));
  }

  async stop() {
    this.isStopping = true;
    await this.done;
  }

  private async write() {
    const { fs, files, random } = this;
    while (!this.isStopping) {
      const name = `${this.name}-${files.size}`;
      const [path, moved] = [
        `/${random.pick(ZONES)}/${name}`,
        `/${random.pick(ZONES)}/${name}.moved`,
      ];
      const bytes = randomBytes(1 + random.below(3 * BLOCK_SIZE));
      await fs.writeFile(path, bytes, { flag: 'wx', blockSize: BLOCK_SIZE });
      files.set(name, { path, bytes });
      if (random.chance(0.7)) continue;
      await fs.rename(path, moved);
      files.set(name, { path: moved, bytes });
    }
  }
}

function launch(zone: string, role: string) {
  const id = ['namenode', 'datanode'].includes(role) ? ['--id', `${role}-${zone}`] : [];
  const run = cluster.launch(role, ...id, ...settingFlags({ ...SETTINGS, 'banyan.zone': zone }));
  (zones[zone] ??= {})[role] = run;
  return run.printed(/is ready|Standing by/);
}

async function adminIn(zone: string) {
  return { url: new URL(await zones[zone].proxy.adminUrl()), secret: cluster.secret };
}

async function connectIn(zone: string, options = {}) {
  const proxy = formatAddress(await zones[zone].proxy.ready());
  return connect(`hdfs://${proxy}`, { callTimeoutMs: PATIENT.timeout, ...options });
}

function addWriter(name: string, fs: FileSystem) {
  writers.push(new Writer(fs, name, random.fork()));
  return writers.at(-1);
}

async function awaitMoreFiles(from: readonly Writer[], count: number) {
  const goals = from.map(({ files }) => files.size + count);
  const isOver = (writer, index) => writer.failure || writer.files.size >= goals[index];
  await expect.poll(() => from.every(isOver), PATIENT).toBe(true);
  for (const { failure } of from) if (failure) throw failure;
}

async function fsck() {
  const { url, secret } = await adminIn('current');
  const env = { ...process.env, BANYAN_SECRET: secret };
  return banyan(['fsck', '--url', url.href], { env });
}

beforeAll(async () => {
  postgres = await startReplicatedPostgres();
  ensemble = await startEnsemble();
  cluster = new RoleCluster(ensemble.hosts, await postgres.createDatabase());
  // The first NameNode gets "/", and the first block manager is elected.
  await Promise.all(ROLES.map((role) => launch('doomed', role)));
  await Promise.all(ZONES.slice(1).flatMap((zone) => ROLES.map((role) => launch(zone, role))));
  const [admin, fs] = [await adminIn('doomed'), await connectIn('doomed')];
  for (const zone of ZONES) {
    await fs.mkdir(`/${zone}`);
    await sendMountChange(admin, { action: 'add', path: `/${zone}`, namenode: `namenode-${zone}` });
  }
  await fs.close();
});
afterAll(async () => {
  await Promise.all(writers.map(({ fs }) => fs.close()));
  await cluster?.close();
  await Promise.all([postgres?.close(), ensemble?.close()]);
});

test('no acknowledged change or byte is lost, and service resumes after a promotion', async () => {
  const [primary, lagging, current] = postgres.servers;
  const survivors = [
    addWriter('lagging', await connectIn('lagging')),
    addWriter('current', await connectIn('current')),
    addWriter('watching', await connectIn('doomed', { routing: 'watch', zone: 'current' })),
  ];
  const victim = addWriter('doomed', await connectIn('doomed'));
  await awaitMoreFiles(writers, 5);
  // From here on, only one standby has what is acknowledged.
  await postgres.detach(lagging);
  await awaitMoreFiles(writers, 5);
  expect(await ensemble.servers[0].mode()).toBe('leader');

  const runs = Object.values(zones.doomed);
  await Promise.all([
    primary.kill(),
    ensemble.servers[0].kill(),
    ...runs.map((run) => run.stop('SIGKILL')),
    victim.fs.close().catch(() => undefined),
  ]);
  await victim.done;
  expect(await postgres.promote()).toBe(current);

  // Their calls and open files have outlasted the loss.
  await awaitMoreFiles(survivors, 5);
  await Promise.all(survivors.map((writer) => writer.stop()));
  expect(survivors.map(({ failure }) => failure)).toEqual([undefined, undefined, undefined]);
  const { mounts } = await fetchMounts(await adminIn('current'));
  expect(mounts.map(({ namenode }) => namenode)).not.toContain('namenode-doomed');

  const { fs } = survivors[0];
  const listings = await Promise.all(
    ZONES.map((zone) => fs.readdir(`/${zone}`, { withFileTypes: true })),
  );
  const pathsOf = (name: string) =>
    listings.flat().flatMap((entry) => (entry.name.split('.')[0] === name ? [entry.path] : []));
  for (const writer of writers) {
    for (const [name, { path, bytes }] of writer.files) {
      // The victim may have died in its last rename.
      const isInDoubt = writer === victim && name === [...writer.files.keys()].at(-1);
      expect(pathsOf(name)).toEqual([isInDoubt ? expect.any(String) : path]);
      expect((await fs.readFile(pathsOf(name)[0])).equals(bytes), name).toBe(true);
    }
  }

  // The two zones that are left come to hold every block twice.
  await expect.poll(fsck, { ...PATIENT, interval: 1000 }).toMatchObject({ exitCode: 0 });
});
