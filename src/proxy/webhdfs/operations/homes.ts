/** Users' home directories, and the trash in them. */
import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import { childPath } from '../../../protocol/paths.js';
import { codeOf, isAbsence } from '../../../client/failures.js';
import { json, type Json } from '../answers.js';
import type { Call, Handler } from '../call.js';
import { formatMode, readPages, type Status } from './status.js';

const homeOf = ({ homePrefix }: Call, user: string) => childPath(homePrefix, user);
const trashOf = (call: Call, user: string) => `${homeOf(call, user)}/.Trash`;

export const getHomeDirectory: Handler = (call) => json({ Path: homeOf(call, call.user) });

export const getTrashRoot: Handler = (call) => json({ Path: trashOf(call, call.user) });

export const getTrashRoots: Handler = async (call) => {
  const users = call.parameters.boolean('allusers')
    ? await ifVisible(usersWithHomes(call))
    : [call.user];
  const roots = [];
  for (const src of (users ?? []).map((user) => trashOf(call, user))) {
    const found = await ifVisible(call.caller.call(ClientProtocol.methods.getFileInfo, { src }));
    if (found?.fs) roots.push(describe(src, found.fs));
  }
  return json({ Paths: roots.length > 0 ? roots : null });
};

async function usersWithHomes(call: Call): Promise<string[]> {
  const users = [];
  for await (const page of readPages(call, call.homePrefix))
    users.push(...page.map(({ path }) => path.toString()));
  return users;
}

async function ifVisible<T>(lookup: Promise<T>): Promise<T | undefined> {
  try {
    return await lookup;
  } catch (error) {
    if (isAbsence(error) || codeOf(error) === 'EACCES') return undefined;
    throw error;
  }
}

function describe(path: string, status: Status): Json {
  return {
    path,
    length: status.length,
    isdir: status.fileType === 'IS_DIR',
    block_replication: status.block_replication ?? 0,
    blocksize: status.blocksize ?? 0,
    modification_time: status.modification_time,
    access_time: status.access_time,
    permission: formatMode(status.permission),
    owner: status.owner,
    group: status.group,
  };
}
