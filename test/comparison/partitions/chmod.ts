/** A recursive chmod as one call. */
import { BanyanProtocol } from '../../../src/protocol/banyan/banyan-protocol.js';
import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import { childPath } from '../../../src/protocol/paths.js';
import type { RpcClient } from '../../../src/protocol/rpc/client.js';
import { countEntries } from './entries.js';
import { check, millisecondsOf, type Rig } from './rig.js';

export interface ChmodRates {
  readonly inodes: number;
  readonly perSecond: readonly number[];
}

/** Taken in turn. No file or directory starts with either, so each round changes them all. */
const MODES = [0o750, 0o705];

const { methods } = ClientProtocol;

/** `root` has a part of the files on each of `owners`. */
export async function measureChmod(
  rig: Rig,
  root: string,
  owners: readonly string[],
  { files, rounds }: { files: number; rounds: number },
): Promise<ChmodRates> {
  await rig.partition(root, owners[0]!);
  for (const [index, owner] of owners.entries()) {
    const part = childPath(root, owner);
    await rig.partition(part, owner);
    const share = Math.floor((files + index) / owners.length);
    await rig.filledWorkspace(part, share);
  }

  let inodes = 0;
  const perSecond: number[] = [];
  for (let round = 0; round < rounds; round++) {
    const mode = MODES[round % MODES.length]!;
    const request = { src: root, clearBits: 0o777, setBits: mode };
    await rig.settle();
    await rig.withClient(`Cannot chmod ${root}`, async (client) => {
      const chmod = () => client.call(BanyanProtocol.methods.setTreeAttributes, request);
      const milliseconds = await millisecondsOf(chmod);
      const found = await countWithMode(client, root, mode);
      check(found.files === files, `${root} has ${found.files} files, and should have ${files}`);
      inodes = found.files + found.directories;
      perSecond.push(inodes / (milliseconds / 1000));
    });
  }
  return { inodes, perSecond };
}

/** Lists the whole tree, and throws if anything in it has another mode. */
async function countWithMode(client: RpcClient, root: string, mode: number) {
  const { fs } = await client.call(methods.getFileInfo, { src: root });
  check(fs?.permission.perm === mode, `${root} kept its mode`);
  return countEntries(client, root, (path, { permission }) =>
    check(permission.perm === mode, `${path} kept its mode`),
  );
}
