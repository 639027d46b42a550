import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import type { Random } from '../support/random.js';
import type { Model } from './model.js';
import { randomChange, randomPath, randomTreeChange } from './random-calls.js';

const OWNERS = ['alice', 'ünï\u0000code', 'o'.repeat(100)];
const ANY_NODE = { ipAddr: '', hostName: '', xferPort: 0, infoPort: 0, ipcPort: 0 };

/** Makes random calls in a subtree of its own, one at a time, and holds each reply to the model. */
export class Actor {
  hdfs;
  /** Files that it has made. They keep their first path here, as they do in a real writer. */
  private readonly files = [];

  constructor(
    private readonly model: Model,
    private readonly random: Random,
    readonly base: string,
  ) {}

  async step() {
    const { random } = this;
    if (random.chance(0.3)) await this.check(randomPath(random, this.base));
    else if (random.chance(0.35) && this.files.length > 0) await this.write();
    else await this.change();
  }

  private async change() {
    const choose = this.random.chance(0.05) ? randomTreeChange : randomChange;
    const [method, request] = choose(this.random, this.base, OWNERS);
    const expected = this.model.outcome(method, request);
    const outcome = await this.hdfs.outcome(method, request);
    expect({ method, request, outcome }).toMatchObject({ outcome: expected });
    if (!outcome.fs) return;
    this.files.push({
      src: request.src,
      fileId: outcome.fs.fileId,
      node: this.model.find(request.src),
    });
    if (this.files.length > 5) this.files.shift();
  }

  private async write() {
    const { random, hdfs } = this;
    const { src, fileId, node } = random.pick(this.files);
    const last = node.blocks.at(-1);
    const [path] = [...this.model.walk(this.base)].find(([, other]) => other === node) ?? [];
    const isAlive = path !== undefined;
    if (isAlive && !node.isOpen && random.chance(0.8)) return this.rewrite(path, node);
    if (!isAlive || !node.isOpen) {
      const expected = isAlive ? 'LeaseExpiredException' : 'FileNotFoundException';
      expect(await hdfs.outcome('addBlock', { src, fileId, previous: last })).toBe(expected);
      return;
    }

    const method = random.pick(['addBlock', 'addBlock', 'fsync', 'abandonBlock', 'complete']);
    const holdsData = last?.numBytes > 0;
    if (node.isWriting && method !== 'abandonBlock') last.numBytes += 1 + random.below(1000);
    if (method === 'complete') {
      await hdfs.call('complete', { src, fileId, last });
      node.isOpen = node.isWriting = false;
    } else if (method === 'addBlock' || !node.isWriting) {
      node.blocks.push((await hdfs.call('addBlock', { src, fileId, previous: last })).block.b);
      node.isWriting = true;
    } else if (method === 'fsync') {
      const { b } = (await hdfs.call('updateBlockForPipeline', { block: last })).block;
      const newNodes = [{ ...ANY_NODE, datanodeUuid: random.pick(['dn1', 'dn2']) }];
      if (random.chance(0.5)) {
        await hdfs.call('updatePipeline', { oldBlock: last, newBlock: b, newNodes });
        last.generationStamp = b.generationStamp;
      }
      await hdfs.call('fsync', { src, fileId, lastBlockLength: last.numBytes });
    } else if (holdsData) {
      expect(await hdfs.outcome('abandonBlock', { src, fileId, b: last })).toBe('IOException');
    } else {
      await hdfs.call('abandonBlock', { src, fileId, b: node.blocks.pop() });
      node.isWriting = false;
    }
  }

  /** Changes a closed file. With no DataNodes to cut a block, it truncates only between blocks. */
  private async rewrite(src: string, node) {
    const { random, hdfs, model } = this;
    const method = random.pick(['append', 'truncate', 'concat']);
    if (method === 'append') {
      const { block } = await hdfs.call('append', { src });
      expect(block?.b, src).toEqual(node.blocks.at(-1));
      node.isOpen = true;
      node.isWriting = block !== undefined;
    } else if (method === 'truncate') {
      node.blocks.length = random.below(node.blocks.length + 1);
      const newLength = model.status(node).length;
      expect(await hdfs.call('truncate', { src, newLength }), src).toEqual({ result: true });
    } else {
      const source = `${src.slice(0, src.lastIndexOf('/'))}/source`;
      node.blocks.push(...(await hdfs.writeFile(source, [3, 4])));
      await hdfs.call('concat', { trg: src, srcs: [source] });
    }
  }

  async check(path: string) {
    const { model, hdfs } = this;
    const node = model.find(path);
    const status = await hdfs.stat(path);
    if (!node) return expect(status, path).toBeUndefined();
    expect(status, path).toMatchObject(model.status(node));
    const { summary } = await hdfs.call('getContentSummary', { path });
    expect(summary, path).toMatchObject(model.summary(path));

    if (node.children) {
      const listed = [];
      for await (const entry of hdfs.entries(path, this.random.chance(0.5))) listed.push(entry);
      const expected = model.names(node).map((name) => ({
        path: Buffer.from(name),
        ...model.status(node.children.get(name)),
      }));
      expect(listed, path).toMatchObject(expected);
    } else {
      const { locations } = await hdfs.call('getBlockLocations', { src: path });
      const withData = node.blocks.filter((block) => block.numBytes > 0);
      const found = locations.blocks.map(({ b }) => b).filter((block) => block.numBytes > 0);
      expect(found, path).toEqual(withData);
      expect(locations.lastBlock?.b, path).toEqual(node.blocks.at(-1));
      expect(locations.underConstruction, path).toBe(node.isOpen);
    }
  }

  async checkEverything() {
    for (const [path] of this.model.walk(this.base)) await this.check(path);
  }
}

/** Reads the actors' paths meanwhile, so that slow loads race with changes to the same rows. */
export async function pry(hdfs, random: Random, actors: Actor[], isDone: () => boolean) {
  while (!isDone()) {
    const src = randomPath(random, random.pick(actors).base);
    await hdfs.outcome(random.pick(['getFileInfo', 'getListing', 'getBlockLocations']), { src });
    await sleep(1);
  }
}

export async function expectStoredTreeToBe(server, model: Model) {
  const nodes = [...model.walk('/')].map(([, node]) => node);
  const blockIds = nodes.flatMap((node) => node.blocks ?? []).map(({ blockId }) => `${blockId}`);
  await server.flushed();
  await expect.poll(() => server.count('reap_queue'), { timeout: 30_000 }).toBe(0);
  expect(await server.count('inodes')).toBe(nodes.length);
  const stored = await server.sql('SELECT block_id FROM banyan.blocks');
  expect(stored.map((row) => row.block_id).sort()).toEqual(blockIds.sort());
  const buriedAlive = await server.sql(
    'SELECT * FROM banyan.block_tombstones WHERE block_id = ANY($1)',
    [blockIds],
  );
  expect(buriedAlive).toEqual([]);
}
