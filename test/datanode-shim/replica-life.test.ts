/** Random lives of a replica on a real disk, with a crash tried before every change to its files. */
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import {
  beginRecovery,
  finishRecovery,
} from '../../src/datanode-shim/recovery/replica-recovery.js';
import {
  appendToReplica,
  createReplica,
  recoverAppend,
  recoverClose,
  recoverStreaming,
} from '../../src/datanode-shim/storage/pipeline-stages.js';
import { ReplicaReader } from '../../src/datanode-shim/storage/replica-reader.js';
import { ReplicaStore } from '../../src/datanode-shim/storage/replica-store.js';
import { ChunkChecksum } from '../../src/protocol/data-transfer/checksums.js';
import { recordingLogger, temporaryDirectory } from '../support/block-layer.js';
import { Random, seedFor } from '../support/random.js';
import { recoveryOf } from './transfer-client.js';

const disk = vi.hoisted(() => ({ beforeChange: () => undefined }));
vi.mock('node:fs/promises', async (importOriginal) => {
  const real = await importOriginal();
  const rename = (...args) => {
    disk.beforeChange();
    return real.rename(...args);
  };
  return { ...real, rename };
});
afterEach(() => {
  disk.beforeChange = () => undefined;
  vi.restoreAllMocks();
});

async function watchOpenFiles() {
  const handle = await open(new URL(import.meta.url));
  await handle.close();
  const prototype = Object.getPrototypeOf(handle);
  for (const method of ['writev', 'truncate']) {
    const real = prototype[method];
    vi.spyOn(prototype, method).mockImplementation(function (...args) {
      disk.beforeChange();
      return real.apply(this, args);
    });
  }
  // The crashes here are of the process, to which syncs add only time.
  for (const method of ['sync', 'datasync']) vi.spyOn(prototype, method).mockResolvedValue();
}

const CHUNK = 16;
const blockAt = (generationStamp: number) => ({ poolId: 'pool', blockId: 7n, generationStamp });
const openStore = (directory: string) =>
  ReplicaStore.open({
    directory,
    blockPoolId: 'pool',
    reservedBytes: 0,
    syncsOnClose: true,
    logger: recordingLogger(),
  });
const readAll = async (reader) => (await reader.readVerified(Buffer.alloc(reader.length), 0)).data;
const contentOf = (store, stamp: number) => ReplicaReader.using(store, blockAt(stamp), readAll);

async function recover(store, stamp: number, recoveryId: number, newLength: number) {
  const { block } = await beginRecovery(store, recoveryOf(blockAt(stamp), recoveryId));
  const held = { ...blockAt(block.genStamp), numBytes: block.numBytes };
  await finishRecovery(store, { block: held, recoveryId, newLength });
}

/** A client of one replica, and what it may expect of it. */
class Life {
  stamp = 1;
  sent = Buffer.alloc(0);
  acknowledged = 0;
  /** Where the present stream began: packets never reach back before it. */
  streamStart = 0;
  writer;

  constructor(
    readonly store,
    readonly random: Random,
    readonly checksum: ChunkChecksum,
  ) {}

  async begin(opening) {
    const writer = await opening;
    writer.signal.addEventListener('abort', () => void writer.close());
    this.writer = writer;
  }

  resumption(newStamp: number) {
    const { acknowledged: minLength, sent, checksum } = this;
    return { block: blockAt(this.stamp), newStamp, minLength, maxLength: sent.length, checksum };
  }

  /** Sends new bytes, and again some that were sent before. */
  async write(acknowledges = this.random.chance(0.6)) {
    const { random, checksum } = this;
    const resent = Math.max(this.streamStart, checksum.chunkStart(this.acknowledged));
    const from = random.chance(0.5) ? resent : this.sent.length;
    const more = Array.from({ length: random.below(3 * CHUNK) }, () => random.below(256));
    this.sent = Buffer.concat([this.sent, Buffer.from(more)]);
    const boundary = Math.min(checksum.chunkEnd(from), this.sent.length);
    const packets = [
      [from, boundary],
      [boundary, this.sent.length],
    ].map(([offsetInBlock, end]) => {
      const data = this.sent.subarray(offsetInBlock, end);
      return { header: { offsetInBlock }, data, sums: checksum.compute(data) };
    });
    this.writer.check(packets);
    await this.writer.append(packets);
    if (!acknowledges) return;
    this.acknowledged = this.sent.length;
    this.writer.acknowledge(this.acknowledged);
  }

  async close() {
    await this.write(true);
    await this.writer.finalize();
    await this.writer.close();
    this.writer = undefined;
  }

  async recoverStreaming() {
    await this.begin(recoverStreaming(this.store, this.resumption(this.stamp + 1)));
    this.stamp++;
  }

  async recoverClose() {
    if (this.writer) await this.write(true);
    await recoverClose(this.store, this.resumption(this.stamp + 1));
    this.stamp++;
    this.writer = undefined;
  }

  async append() {
    const newStamp = this.stamp + this.random.below(2);
    const stage = this.random.pick([appendToReplica, recoverAppend]);
    await this.begin(stage(this.store, this.resumption(newStamp)));
    this.stamp = newStamp;
    this.streamStart = this.sent.length;
  }

  /** A truncation if the replica is finalized, and else the recovery of a lease. */
  async cut() {
    const least = this.writer ? this.acknowledged : 0;
    const length = least + this.random.below(this.sent.length - least + 1);
    this.acknowledged = length;
    await recover(this.store, this.stamp, this.stamp + 1, length);
    this.stamp++;
    this.sent = this.sent.subarray(0, length);
    this.writer = undefined;
  }

  step() {
    const steps = this.writer
      ? ['write', 'write', 'close', 'recoverStreaming', 'recoverClose', 'cut']
      : ['append', 'append', 'recoverClose', 'cut'];
    return this[this.random.pick(steps)]();
  }
}

async function newLife(random: Random, type = 'CHECKSUM_CRC32C') {
  const directory = temporaryDirectory();
  const checksum = new ChunkChecksum({ type, bytesPerChecksum: CHUNK });
  const life = new Life(await openStore(directory), random, checksum);
  await life.begin(createReplica(life.store, blockAt(1), checksum, 0));
  return { life, directory };
}

async function expectSurvival({ directory, stamp, sent, acknowledged }) {
  const store = await openStore(directory);
  const content = await contentOf(store, stamp);
  expect(content.length).toBeGreaterThanOrEqual(acknowledged);
  expect(content).toEqual(sent.subarray(0, content.length));

  await recover(store, stamp, 1000, acknowledged);
  expect(await contentOf(await openStore(directory), 1000)).toEqual(sent.subarray(0, acknowledged));
  rmSync(directory, { recursive: true });
}

test('no step loses a byte, confuses a reader or leaves what a crash could spoil', async () => {
  const random = new Random(seedFor('replica life'));
  await watchOpenFiles();
  const copies = temporaryDirectory();
  let crashCount = 0;
  for (const type of ['CHECKSUM_CRC32C', 'CHECKSUM_CRC32', 'CHECKSUM_NULL']) {
    const { life, directory } = await newLife(random, type);
    for (let step = 0; step < 25; step++) {
      const crashes = [];
      disk.beforeChange = () => {
        const copy = join(copies, String(crashCount++));
        cpSync(directory, copy, { recursive: true });
        const { stamp, sent, acknowledged } = life;
        crashes.push({ directory: copy, stamp, sent, acknowledged });
      };
      const before = life.sent;
      await ReplicaReader.using(life.store, blockAt(life.stamp), async (reader) => {
        await life.step();
        if (life.sent.length >= before.length) expect(await readAll(reader)).toEqual(before);
        else await expect(readAll(reader)).rejects.toThrow('truncated while it was read');
      });
      disk.beforeChange = () => undefined;

      expect(await contentOf(life.store, life.stamp)).toEqual(life.sent);
      expect((await life.store.space.usage()).used).toBe(life.sent.length);
      for (const crash of crashes) await expectSurvival(crash);
    }
    await life.writer?.close();
  }
  expect(crashCount).toBeGreaterThan(50);
});

test('neither an append nor a cut gives a corrupt chunk a fresh checksum', async () => {
  const { life } = await newLife(new Random(1));
  while (life.sent.length < 2 * CHUNK) await life.write();
  await life.close();
  await recover(life.store, 1, 2, CHUNK + 9);
  const path = join(life.store.layout.finalizedDirectory(7n), 'blk_7');
  writeFileSync(
    path,
    readFileSync(path).map((byte) => ~byte),
  );
  const lengths = { minLength: CHUNK + 9, maxLength: CHUNK + 9 };

  const append = appendToReplica(life.store, { ...life.resumption(3), ...lengths });
  await expect(append).rejects.toThrow('fails its checksum');
  await expect(recover(life.store, 2, 3, CHUNK + 4)).rejects.toThrow('fails its checksum');
  expect(life.store.find(7n)).toMatchObject({ stamp: 2, length: CHUNK + 9 });
});
