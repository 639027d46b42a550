/** Finds the replicas on disk at start, and mends what a crash left half done. */
import { existsSync } from 'node:fs';
import { readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { ReplicaState } from '../../protocol/block-reports.js';
import {
  blockFileName,
  parseMetaFileName,
  type PoolLayout,
  type ReplicaName,
} from './disk-layout.js';
import { ReplicaFiles } from './replica-files.js';
import { newReplica, type Replica } from './replica.js';

const STATS_AT_ONCE = 256;

export async function scanReplicas(
  layout: PoolLayout,
  logger: Logger,
): Promise<Map<bigint, Replica>> {
  await finishInterruptedMoves(layout);
  const replicas = new Map<bigint, Replica>();
  const add = (name: ReplicaName, state: Replica['state'], length: number) => {
    const rival = replicas.get(name.id);
    if (rival) logger.warn(`There are two replicas of ${blockFileName(name)}: using the newer`);
    if (!rival || rival.stamp <= name.stamp) replicas.set(name.id, newReplica(name, state, length));
  };

  for (const name of await replicasIn(layout.unfinished, logger)) {
    add(name, ReplicaState.AWAITING_RECOVERY, await intactLength(layout.unfinished, name, logger));
  }
  for (const outer of await subdirectories(layout.finalized)) {
    for (const directory of await subdirectories(outer)) {
      const names = await replicasIn(directory, logger);
      const addFinalized = async (name: ReplicaName) => {
        const path = join(directory, blockFileName(name));
        try {
          add(name, ReplicaState.FINALIZED, (await stat(path)).size);
        } catch (error) {
          logger.warn(`Ignoring the unreadable replica ${path}: ${describeError(error)}`);
        }
      };
      while (names.length > 0) await Promise.all(names.splice(-STATS_AT_ONCE).map(addFinalized));
    }
  }
  return replicas;
}

async function subdirectories(directory: string): Promise<string[]> {
  const names = await readdir(directory);
  return names.filter((name) => /^subdir\d+$/.test(name)).map((name) => join(directory, name));
}

/** Both files are whole before the first is moved, into `finalized` or out of it. */
async function finishInterruptedMoves(layout: PoolLayout): Promise<void> {
  const files = await readdir(layout.unfinished);
  for (const file of files) {
    const [, digits] = /^blk_(-?\d{1,19})(_\d+\.meta)?$/.exec(file) ?? [];
    if (digits === undefined) continue;
    const id = BigInt(digits);
    const directory = layout.finalizedDirectory(id);
    if (!existsSync(directory) || existsSync(join(directory, file))) continue;
    const otherHasMoved = file.endsWith('.meta')
      ? !files.includes(blockFileName({ id })) && existsSync(join(directory, blockFileName({ id })))
      : !files.some((other) => isMetaOf(id, other)) &&
        (await readdir(directory)).some((other) => isMetaOf(id, other));
    if (otherHasMoved) await rename(join(layout.unfinished, file), join(directory, file));
  }
}

function isMetaOf(id: bigint, file: string): boolean {
  return file.startsWith(`${blockFileName({ id })}_`);
}

/** A meta file alone is what an interrupted creation or deletion leaves. Data is never removed. */
async function replicasIn(directory: string, logger: Logger): Promise<ReplicaName[]> {
  const files = new Set(await readdir(directory));
  const unclaimed = new Set(files);
  const names: ReplicaName[] = [];
  for (const file of files) {
    const name = parseMetaFileName(file);
    if (!name) continue;
    if (files.has(blockFileName(name))) names.push(name);
    else await rm(join(directory, file));
    unclaimed.delete(file);
    unclaimed.delete(blockFileName(name));
  }
  for (const file of unclaimed) {
    logger.warn(`Ignoring ${join(directory, file)}, which is no part of a whole replica`);
  }
  return names;
}

/** An unreadable replica counts as empty, so that it is still reported and can be deleted. */
async function intactLength(directory: string, name: ReplicaName, logger: Logger): Promise<number> {
  let files: ReplicaFiles | undefined;
  try {
    files = await ReplicaFiles.open(directory, name, 'r');
    return await checksummedLength(files);
  } catch (error) {
    const path = join(directory, blockFileName(name));
    logger.warn(`Cannot read the unfinished replica ${path}: ${describeError(error)}`);
    return 0;
  } finally {
    await files?.close();
  }
}

/**
 * Where the last good checksum ends. Data is written before its checksums, so that can be in the
 * middle of a chunk that has since grown, and the bytes up to there may have been acknowledged.
 */
async function checksummedLength(files: ReplicaFiles): Promise<number> {
  const { checksum } = files;
  const { dataBytes, sumsBytes } = await files.sizes();
  if (checksum.sumBytes === 0) return dataBytes;
  let end = Math.min(dataBytes, Math.floor(sumsBytes / checksum.sumBytes) * checksum.chunkBytes);
  while (end > 0) {
    const start = checksum.chunkStart(end - 1);
    const vouched = await files.readVouchedChunk(start);
    if (vouched.length > 0) return start + vouched.length;
    end = start;
  }
  return 0;
}
