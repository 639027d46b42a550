import { describe, expect, it, onTestFinished } from 'vitest';
import { SegmentWriter } from '../../src/namenode/log/segment-writer.js';

const logger = { info() {}, warn() {}, error() {} };
const recordAt = (position: number) => ({ position, epoch: 1, payload: Buffer.from('change') });

async function writerTo(path: string) {
  const writer = await SegmentWriter.start('/log', logger);
  onTestFinished(() => writer.close());
  writer.moveTo(path, 0);
  return writer;
}

describe("the log's writer", () => {
  it('waits out a full disk, says why, and acknowledges nothing', async () => {
    // This device also refuses direct writes, so the writer has to fall back to get this far.
    const writer = await writerTo('/dev/full');
    const writes = Promise.allSettled([1, 2].map((position) => writer.write(recordAt(position))));
    await expect.poll(() => writer.obstacle).toMatch(/edit log in \/log: ENOSPC/);
    await writer.close();
    expect((await writes).map(({ status }) => status)).toEqual(['rejected', 'rejected']);
  });

  it('fails present and later writes with the cause of any other failure', async () => {
    const writer = await writerTo('/dev/null/segment');
    await expect(writer.write(recordAt(1))).rejects.toThrow(/edit log in \/log: ENOTDIR/);
    await expect(writer.write(recordAt(2))).rejects.toThrow(/ENOTDIR/);
  });
});
