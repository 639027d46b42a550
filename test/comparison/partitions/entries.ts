import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import type { HdfsFileStatus } from '../../../src/protocol/messages/files.js';
import { childPath } from '../../../src/protocol/paths.js';
import type { RpcClient } from '../../../src/protocol/rpc/client.js';
import type { ValueOf } from '../../../src/protocol/schema.js';

const { methods } = ClientProtocol;

/** Lists a whole tree. Its top counts as a directory, and is not visited. */
export async function countEntries(
  client: RpcClient,
  root: string,
  visit?: (path: string, status: ValueOf<typeof HdfsFileStatus>) => void,
): Promise<{ files: number; directories: number }> {
  let files = 0;
  const directories = [root];
  for (const directory of directories) {
    for await (const status of entriesOf(client, directory)) {
      const path = childPath(directory, status.path.toString());
      visit?.(path, status);
      if (status.fileType === 'IS_DIR') directories.push(path);
      else files++;
    }
  }
  return { files, directories: directories.length };
}

async function* entriesOf(client: RpcClient, src: string) {
  for (let startAfter: Buffer = Buffer.alloc(0); ;) {
    const request = { src, startAfter, needLocation: false };
    const { dirList } = await client.call(methods.getListing, request);
    if (!dirList) throw new Error(`${src} has gone`);
    yield* dirList.partialListing;
    if (dirList.remainingEntries === 0) return;
    startAfter = dirList.partialListing.at(-1)!.path;
  }
}
