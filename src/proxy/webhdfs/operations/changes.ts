/** The operations that change the tree or a file's attributes, each by one call. */
import { randomUUID } from 'node:crypto';
import type { CreationModes } from '../../../client/tree/changes.js';
import { exception } from '../../../protocol/exceptions.js';
import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import { DONE, json, type Answer } from '../answers.js';
import type { Call, Handler } from '../call.js';
import type { Parameters } from '../parameters.js';

const { methods } = ClientProtocol;

const DIRECTORY_MODE = 0o755;
const SHORT_MAX = 2 ** 15 - 1;
const UNCHANGED_TIME = -1;

const verdict = ({ result }: { result: boolean }): Answer => json({ boolean: result });

/** No umask applies: the client has applied its own. */
export function readModes(parameters: Parameters, fallback: number): CreationModes {
  const masked = parameters.mode('permission') ?? fallback;
  const unmasked = parameters.mode('unmaskedpermission') ?? masked;
  return { masked: { perm: masked }, unmasked: { perm: unmasked } };
}

export function readReplication({ parameters, session }: Call): number {
  return parameters.number('replication', 1, SHORT_MAX) ?? session.defaults.replication;
}

export const mkdirs: Handler = async ({ caller, path: src, parameters }) => {
  const modes = readModes(parameters, DIRECTORY_MODE);
  return verdict(await caller.call(methods.mkdirs, { src, createParent: true, ...modes }));
};

export const rename: Handler = async ({ caller, path: src, parameters }) => {
  const dst = parameters.absolutePath('destination');
  const options = parameters.choices('renameoptions', ['NONE', 'OVERWRITE', 'TO_TRASH']);
  if (options.size === 0) return verdict(await caller.call(methods.rename, { src, dst }));
  const overwriteDest = options.has('OVERWRITE');
  await caller.call(methods.rename2, {
    src,
    dst,
    overwriteDest,
    moveToTrash: options.has('TO_TRASH'),
  });
  return DONE;
};

export const remove: Handler = async ({ caller, path: src, parameters }) => {
  const recursive = parameters.boolean('recursive') ?? false;
  return verdict(await caller.call(methods.delete, { src, recursive }));
};

export const concat: Handler = async ({ caller, path: trg, parameters }) => {
  await caller.call(methods.concat, { trg, srcs: parameters.required('sources').split(',') });
  return DONE;
};

export const truncate: Handler = async ({ caller, path: src, parameters }) => {
  const newLength = parameters.number('newlength', 0) ?? parameters.missing('newlength');
  const clientName = `banyan-webhdfs_${randomUUID()}`;
  return verdict(await caller.call(methods.truncate, { src, newLength, clientName }));
};

export const setReplication: Handler = async (call) => {
  const request = { src: call.path, replication: readReplication(call) };
  return verdict(await call.caller.call(methods.setReplication, request));
};

export const setOwner: Handler = async ({ caller, path: src, parameters }) => {
  const username = parameters.text('owner');
  const groupname = parameters.text('group');
  if (username === undefined && groupname === undefined) {
    throw exception('IllegalArgument', 'The operation SETOWNER needs an owner, a group or both');
  }
  await caller.call(methods.setOwner, { src, username, groupname });
  return DONE;
};

export const setPermission: Handler = async ({ caller, path: src, parameters }) => {
  const perm = parameters.mode('permission') ?? DIRECTORY_MODE;
  await caller.call(methods.setPermission, { src, permission: { perm } });
  return DONE;
};

export const setTimes: Handler = async ({ caller, path: src, parameters }) => {
  const mtime = parameters.number('modificationtime', UNCHANGED_TIME) ?? UNCHANGED_TIME;
  const atime = parameters.number('accesstime', UNCHANGED_TIME) ?? UNCHANGED_TIME;
  await caller.call(methods.setTimes, { src, mtime, atime });
  return DONE;
};
