/** Renames from one partition to another (FileScale, section 7.3.2). */
import { posix } from 'node:path';
import type { Measurement } from '../../../src/bench/tally.js';
import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import { check, millisecondsOf, type Rig } from './rig.js';

const [HERE, THERE] = ['/here', '/there'];

const { methods } = ClientProtocol;

export async function prepareMoves(rig: Rig): Promise<void> {
  await rig.partition(HERE, 'nn2');
  await rig.partition(THERE, 'nn3');
}

/**
 * The milliseconds of each move of a tree, there and back. Every file is then read, which checks it
 * and caches it, so that each move there has the whole tree to drop from its old owner's cache.
 */
export async function timeTreeMoves(rig: Rig, files: number, rounds: number): Promise<number[]> {
  const tree = await rig.filledWorkspace(HERE, files);
  const away = posix.join(THERE, posix.basename(tree.directory));
  const times = [];
  for (let round = 0; round < rounds; round++) {
    times.push(await timeMove(rig, tree.directory, away));
    await rig.checkFileCount(away, files);
    times.push(await timeMove(rig, away, tree.directory));
    await rig.run(tree, 'fileStatus');
  }
  return times;
}

async function timeMove(rig: Rig, src: string, dst: string): Promise<number> {
  await rig.settle();
  return rig.withClient(`Cannot move ${src}`, async (client) => {
    const idAt = async (path: string) =>
      (await client.call(methods.getFileInfo, { src: path })).fs?.fileId;
    const id = await idAt(src);
    const request = { src, dst, overwriteDest: false };
    const milliseconds = await millisecondsOf(() => client.call(methods.rename2, request));
    check((await idAt(src)) === undefined, `${src} is still there`);
    check(id !== undefined && (await idAt(dst)) === id, `${dst} is not the tree that was moved`);
    return milliseconds;
  });
}

export async function measureFileMoves(rig: Rig, files: number): Promise<Measurement> {
  // Creating and deleting the files leaves the directories that they will be moved into.
  const target = await rig.filledWorkspace(THERE, files);
  await rig.run(target, 'delete');
  const source = await rig.filledWorkspace(HERE, files);
  await rig.settle();

  const result = await source.moveFilesTo(target, { signal: rig.signal });

  rig.checkPhase(result);
  await rig.run(target, 'fileStatus');
  await rig.checkFileCount(target.directory, files);
  await rig.checkFileCount(source.directory, 0);
  return result;
}
