/** What a cached empty file costs Banyan's NameNode, as the operating system sees it. */
import { startBanyan } from './contenders.js';
import { openWorkspace, runAndFlush, type Plan } from './rounds.js';

export interface Memory {
  readonly warmUpFiles: number;
  readonly files: number;
  readonly residentBytes: { atStart: number; afterWarmUp: number; atEnd: number };
  /** The growth over `files`, once the warm-up has paid for compiled code and buffers. */
  readonly bytesPerFile: number;
  /** The growth since the process started, over all the files. */
  readonly bytesPerFileFromStart: number;
}

const WARM_UP_SHARE = 0.1;

/** It uses a new cluster and deletes nothing, so that no file can reuse memory that another freed. */
export async function measureMemory(directory: string, files: number, plan: Plan): Promise<Memory> {
  const banyan = await startBanyan(directory);
  const residentBytesAfter = async (count: number) => {
    console.error(`Memory: creating ${count} files`);
    const workspace = await openWorkspace(banyan, { ...plan.load, files: count });
    await runAndFlush(banyan, workspace, 'create', plan.signal);
    return banyan.nameNodeResidentBytes();
  };
  try {
    const warmUpFiles = Math.ceil(files * WARM_UP_SHARE);
    const atStart = await banyan.nameNodeResidentBytes();
    const afterWarmUp = await residentBytesAfter(warmUpFiles);
    const atEnd = await residentBytesAfter(files);
    const cached = (await banyan.cachedRows()) ?? 0;
    if (cached < warmUpFiles + files) {
      throw new Error(
        `Only ${cached} of ${warmUpFiles + files} files are cached, so the memory per file ` +
          'would be too low: use fewer --memory-files',
      );
    }
    return {
      warmUpFiles,
      files,
      residentBytes: { atStart, afterWarmUp, atEnd },
      bytesPerFile: (atEnd - afterWarmUp) / files,
      bytesPerFileFromStart: (atEnd - atStart) / (warmUpFiles + files),
    };
  } finally {
    await banyan.stop();
  }
}
