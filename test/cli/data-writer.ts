import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import type { RpcClient } from '../../src/protocol/rpc/client.js';
import { expectContent, writeBlock } from '../datanode-shim/transfer-client.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import type { Random } from '../support/random.js';

const MOST_FILES = 12;

const nodeOf = ({ locs: [{ id }] }) => ({ address: { host: id.ipAddr, port: id.xferPort } });

export async function writeFile(client: RpcClient, src: string, content: Buffer) {
  const hdfs = new HdfsCalls(client);
  const { fileId } = (await hdfs.call('create', { src, replication: 1 })).fs;
  const { block } = await hdfs.call('addBlock', { src, fileId });
  await writeBlock([nodeOf(block)], block.b, content);
  const last = { ...block.b, numBytes: content.length };
  expect(await hdfs.call('complete', { src, fileId, last })).toEqual({ result: true });
}

/** Reads a file of one block, and returns the DataNode that had it. */
export async function expectFile(client: RpcClient, src: string, content: Buffer) {
  const { locations } = await new HdfsCalls(client).call('getBlockLocations', { src });
  expect(locations, src).toMatchObject({ fileLength: content.length, blocks: [{}] });
  const [block] = locations.blocks;
  await expectContent(nodeOf(block), block.b, content);
  return block.locs[0].id;
}

/** Writes and deletes small files of real data in a directory of its own. */
export class DataWriter {
  /** How often a file's bytes have been compared. */
  compared = 0;
  private readonly files = new Map<string, Buffer>();
  /** The file whose writing or deletion has no answer yet. */
  private inDoubt: string | undefined;
  private written = 0;

  constructor(
    readonly directory: string,
    private readonly random: Random,
  ) {}

  /** A DataNode's death shows in many ways, so `isKilled` tells which failures are expected. */
  async writeUntilKilled(client: RpcClient, isKilled: () => boolean) {
    try {
      for (;;) {
        const deletes = this.random.below(MOST_FILES) < this.files.size - 1;
        await (deletes ? this.deleteOne(client) : this.writeOne(client));
        this.inDoubt = undefined;
      }
    } catch (error) {
      if (!isKilled()) throw error;
    }
  }

  async check(client: RpcClient) {
    const hdfs = new HdfsCalls(client);
    const { inDoubt } = this;
    const names = await hdfs.names(this.directory);
    if (!names.includes(inDoubt)) this.files.delete(inDoubt);
    const halfWritten = names.includes(inDoubt) && !this.files.has(inDoubt);
    expect(names.sort()).toEqual([...this.files.keys(), ...(halfWritten ? [inDoubt] : [])].sort());
    if (halfWritten) await hdfs.call('delete', { src: this.pathOf(inDoubt) });
    this.inDoubt = undefined;

    for (const [name, content] of this.files) {
      await expectFile(client, this.pathOf(name), content);
      this.compared++;
    }
  }

  private async writeOne(client: RpcClient) {
    const name = (this.inDoubt = `f${this.written++}`);
    const content = randomBytes(1 + this.random.below(5000));
    await writeFile(client, this.pathOf(name), content);
    this.files.set(name, content);
  }

  private async deleteOne(client: RpcClient) {
    const name = (this.inDoubt = this.random.pick([...this.files.keys()]));
    const reply = await new HdfsCalls(client).call('delete', { src: this.pathOf(name) });
    expect(reply).toEqual({ result: true });
    this.files.delete(name);
  }

  private pathOf(name: string) {
    return `${this.directory}/${name}`;
  }
}
