/** Access control lists, whose entries travel as text such as `default:user:ann:r-x`. */
import { exception } from '../../../protocol/exceptions.js';
import { FsAction, type AclEntryMessage } from '../../../protocol/messages/client-acls.js';
import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import type { ValueOf } from '../../../protocol/schema.js';
import { DONE, json } from '../answers.js';
import type { Handler } from '../call.js';
import { invalidParameter, type Parameters } from '../parameters.js';
import { formatMode } from './status.js';

const { methods } = ClientProtocol;
type Entry = ValueOf<typeof AclEntryMessage>;
type Action = ValueOf<typeof FsAction>;

const ENTRY = /^(default:)?(user|group|mask|other):([^:]*):([rwx-]{3})?$/;

const SYMBOLS: Record<Action, string> = {
  NONE: '---',
  EXECUTE: '--x',
  WRITE: '-w-',
  WRITE_EXECUTE: '-wx',
  READ: 'r--',
  READ_EXECUTE: 'r-x',
  READ_WRITE: 'rw-',
  PERM_ALL: 'rwx',
};

function actionOf(symbols: string | undefined): Action | undefined {
  return (Object.keys(FsAction.values) as Action[]).find((action) => SYMBOLS[action] === symbols);
}

/** Entries that are to be removed have no permissions, and all others must. */
function readEntries(parameters: Parameters, purpose: 'set' | 'remove'): Entry[] {
  const texts = parameters.required('aclspec').split(',');
  return texts.map((text) => {
    const [, isDefault, type, name, symbols] = ENTRY.exec(text) ?? [];
    if (type === undefined) throw invalidParameter('aclspec', `"${text}" is not an ACL entry`);
    const withoutPermissions = symbols === undefined ? 'NONE' : undefined;
    const permissions = purpose === 'set' ? actionOf(symbols) : withoutPermissions;
    if (permissions === undefined) {
      const problem =
        purpose === 'set' ? 'needs permissions such as r-x' : 'may have no permissions';
      throw exception('HadoopIllegalArgument', `The ACL entry "${text}" ${problem}`);
    }
    return {
      scope: isDefault ? 'DEFAULT' : 'ACCESS',
      type: type.toUpperCase() as Entry['type'],
      name: name === '' ? undefined : name,
      permissions,
    };
  });
}

function formatEntry({ scope, type, name = '', permissions }: Entry): string {
  const prefix = scope === 'DEFAULT' ? 'default:' : '';
  return `${prefix}${type.toLowerCase()}:${name}:${SYMBOLS[permissions]}`;
}

export const getStatus: Handler = async ({ caller, path: src }) => {
  const { result } = await caller.call(methods.getAclStatus, { src });
  return json({
    AclStatus: {
      entries: result.entries.map(formatEntry),
      group: result.group,
      owner: result.owner,
      permission: result.permission && formatMode(result.permission),
      stickyBit: result.sticky,
    },
  });
};

export const set: Handler = async ({ caller, path: src, parameters }) => {
  await caller.call(methods.setAcl, { src, aclSpec: readEntries(parameters, 'set') });
  return DONE;
};

export const modifyEntries: Handler = async ({ caller, path: src, parameters }) => {
  await caller.call(methods.modifyAclEntries, { src, aclSpec: readEntries(parameters, 'set') });
  return DONE;
};

export const removeEntries: Handler = async ({ caller, path: src, parameters }) => {
  await caller.call(methods.removeAclEntries, { src, aclSpec: readEntries(parameters, 'remove') });
  return DONE;
};

export const removeDefault: Handler = async ({ caller, path: src }) => {
  await caller.call(methods.removeDefaultAcl, { src });
  return DONE;
};

export const remove: Handler = async ({ caller, path: src }) => {
  await caller.call(methods.removeAcl, { src });
  return DONE;
};

export const checkAccess: Handler = async ({ caller, path, parameters }) => {
  const symbols = parameters.required('fsaction');
  const mode = actionOf(symbols);
  if (!mode) throw invalidParameter('fsaction', `"${symbols}" is not like r-x`);
  await caller.call(methods.checkAccess, { path, mode });
  return DONE;
};
