/** No acknowledged change is lost when every process is killed at once. */
import { readFile, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { ConnectionError, type RpcClient } from '../../src/protocol/rpc/client.js';
import { Random, seedFor } from '../support/random.js';
import { DataWriter } from './data-writer.js';
import { PATIENTLY, runningCluster } from './fixtures.js';

const KILLS = 20;
const WRITERS = 16;
const KILLS_PER_TEAR = 5;
/** Frequent flushes and short log segments, so that kills land in the middle of both. */
const FLAGS = [
  ['--cache-size', '1MiB'],
  ['-D', 'banyan.flush.interval=100ms'],
  ['-D', 'banyan.log.segment-size=64k'],
].flat();

const calls = ClientProtocol.methods;

/** Entries by name, each as its kind and mode. */
type Listing = Record<string, string>;
const entry = (isDirectory: boolean, mode: number) =>
  `${isDirectory ? 'directory' : 'file'} ${mode.toString(8)}`;

/** Changes a directory of its own, one call at a time, and knows what it must hold. */
class Writer {
  acknowledged = 0;
  private readonly entries = new Map<string, string>();
  /** The effect of the call that has no answer yet. Undefined removes an entry. */
  private inDoubt: Partial<Listing> = {};
  private step = 0;

  constructor(
    readonly directory: string,
    private readonly random: Random,
  ) {}

  async writeUntilKilled(client: RpcClient) {
    try {
      for (;;) await this.changeSomething(client);
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
    }
  }

  /** The directory holds every acknowledged change, and all or none of the one in doubt. */
  async check(client: RpcClient) {
    const found = await this.list(client);
    const doubts = Object.entries(this.inDoubt);
    if (doubts.every(([name, value]) => found[name] === value)) this.settle();
    this.inDoubt = {};
    expect(found, this.directory).toEqual(Object.fromEntries(this.entries));
  }

  private async changeSomething(client: RpcClient) {
    const choice = this.random.below(2 ** 30);
    const name = `n${this.step++}`;
    const src = `${this.directory}/${name}`;
    const old = [...this.entries.keys()][(choice >> 3) % this.entries.size];
    const oldPath = `${this.directory}/${old}`;
    const perm = (choice >> 8) & 0o777;
    const change = async (effect, method, request) => {
      this.inDoubt = effect;
      expect(await client.call(method, request)).not.toMatchObject({ result: false });
      this.settle();
      this.acknowledged++;
    };

    const kind = old === undefined ? 0 : choice & 7;
    if (kind === 0) {
      const request = { src, masked: { perm }, createParent: false };
      await change({ [name]: entry(true, perm) }, calls.mkdirs, request);
    } else if (kind <= 2) {
      const clientName = this.directory;
      const shape = { createFlag: 1, createParent: false, replication: 1, blockSize: 2 ** 20 };
      const request = { src, clientName, masked: { perm }, ...shape };
      await change({ [name]: entry(false, perm) }, calls.create, request);
      await change({}, calls.complete, { src, clientName });
    } else if (kind <= 4) {
      const effect = { [old]: undefined, [name]: this.entries.get(old) };
      await change(effect, calls.rename, { src: oldPath, dst: src });
    } else if (kind === 5) {
      const effect = { [old]: entry(this.entries.get(old).startsWith('directory'), perm) };
      await change(effect, calls.setPermission, { src: oldPath, permission: { perm } });
    } else {
      await change({ [old]: undefined }, calls.delete, { src: oldPath, recursive: true });
    }
  }

  private settle() {
    for (const [name, value] of Object.entries(this.inDoubt)) {
      if (value === undefined) this.entries.delete(name);
      else this.entries.set(name, value);
    }
    this.inDoubt = {};
  }

  private async list(client: RpcClient) {
    const found: Listing = {};
    for (let startAfter = Buffer.alloc(0); ;) {
      const request = { src: this.directory, startAfter, needLocation: false };
      const { dirList } = await client.call(calls.getListing, request);
      for (const { path, fileType, permission } of dirList.partialListing) {
        startAfter = Buffer.from(path);
        found[startAfter.toString()] = entry(fileType === 'IS_DIR', permission.perm);
      }
      if (dirList.remainingEntries === 0) return found;
    }
  }
}

/** Leaves what a power cut in the middle of a write may, which a kill alone does not. */
async function tearLog(dataDir: string) {
  const directory = join(dataDir, 'namenodes', 'nn1');
  const segments = (await readdir(directory)).filter((name) => /^edits-\d+\.log$/.test(name));
  const path = join(directory, segments.sort().at(-1));
  const bytes = await readFile(path);
  // The gap spares any zeros that the last record ends in.
  const start = bytes.findLastIndex((byte) => byte !== 0) + 64;
  const torn = Buffer.concat([bytes], Math.max(bytes.length, start + 40));
  await writeFile(path, torn.fill(0xa5, start, start + 40));
}

test(`${KILLS} kills under write load`, { timeout: 300_000 }, async () => {
  const random = new Random(seedFor('crash'));
  const cluster = await runningCluster({ flags: FLAGS });
  const writers = Array.from(
    { length: WRITERS },
    (_, index) => new Writer(`/writer-${index}`, random.fork()),
  );
  const dataWriter = new DataWriter('/data', random.fork());
  const everyone = [...writers, dataWriter];
  const acknowledged = () => writers.reduce((sum, writer) => sum + writer.acknowledged, 0);
  let client = await cluster.connect();
  for (const { directory: src } of everyone) {
    await client.call(calls.mkdirs, { src, masked: { perm: 0o755 }, createParent: false });
  }

  for (let kill = 1; kill <= KILLS; kill++) {
    const before = acknowledged();
    const delayMs = random.below(450);
    let killed = false;
    const load = Promise.all(everyone.map((each) => each.writeUntilKilled(client, () => killed)));
    const underLoad = expect.poll(acknowledged, { timeout: 60_000, interval: 1 });
    await Promise.race([load, underLoad.toBeGreaterThan(before).then(() => sleep(delayMs))]);
    expect(client.isOpen, cluster.run.stderr).toBe(true);
    killed = true;
    await cluster.kill();
    await load;

    const tears = kill % KILLS_PER_TEAR === 1;
    if (tears) await tearLog(cluster.dataDir);
    await cluster.start();
    if (tears) await expect.poll(() => cluster.run.stderr, PATIENTLY).toContain('Cut off a torn');
    client = await cluster.connect();
    await Promise.all(everyone.map((each) => each.check(client)));
  }
  expect(dataWriter.compared).toBeGreaterThan(0);
});
