/** No acknowledged change is lost when every process is killed at once. */
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { ConnectionError, type RpcClient } from '../../src/protocol/rpc/client.js';
import { runningCluster } from './fixtures.js';

const KILLS = 20;
const WRITERS = 16;
const SEED = Number(process.env.SEED ?? Math.floor(Math.random() * 2 ** 31));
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
    private readonly choices: number[],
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
    const choice = this.choices[this.step % this.choices.length];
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

function draw(count: number, below: number, seed: number) {
  return fc.sample(fc.noBias(fc.nat(below - 1)), { seed, numRuns: count });
}

test(`${KILLS} kills under write load (SEED=${SEED})`, { timeout: 300_000 }, async () => {
  const cluster = await runningCluster({ flags: FLAGS });
  const writers = Array.from(
    { length: WRITERS },
    (_, index) => new Writer(`/writer-${index}`, draw(4096, 2 ** 30, SEED + 1 + index)),
  );
  const acknowledged = () => writers.reduce((sum, writer) => sum + writer.acknowledged, 0);
  let client = await cluster.connect();
  for (const { directory: src } of writers) {
    await client.call(calls.mkdirs, { src, masked: { perm: 0o755 }, createParent: false });
  }

  for (const delayMs of draw(KILLS, 600, SEED)) {
    const before = acknowledged();
    const load = Promise.all(writers.map((writer) => writer.writeUntilKilled(client)));
    const underLoad = expect.poll(acknowledged, { timeout: 60_000, interval: 1 });
    await Promise.race([load, underLoad.toBeGreaterThan(before).then(() => sleep(delayMs))]);
    expect(client.isOpen, cluster.run.stderr).toBe(true);
    await cluster.kill();
    await load;

    await cluster.start();
    client = await cluster.connect();
    await Promise.all(writers.map((writer) => writer.check(client)));
  }
});
