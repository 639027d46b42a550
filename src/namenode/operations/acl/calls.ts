/** The calls that read and change access control lists. */
import { extrasOf, type AclEntry } from '../../../dbschema/extras.js';
import { changed } from '../../../dbschema/rows.js';
import { exception } from '../../../protocol/exceptions.js';
import { FsAction, type AclEntryMessage } from '../../../protocol/messages/client-acls.js';
import type { ValueOf } from '../../../protocol/schema.js';
import { SETTINGS } from '../../../settings/settings.js';
import type { Context } from '../context.js';
import { lookUp } from '../look-up.js';
import { checkStoredName } from '../names.js';
import { checkAccess as checkAccessAt, checkOwner, STICKY } from '../permissions.js';
import type { Request, Response } from '../requests.js';
import { entriesOf, InvalidAcl, merged, replaced, storedForm, without } from './entries.js';

type Message = ValueOf<typeof AclEntryMessage>;

const ACTIONS = Object.keys(FsAction.values) as Message['permissions'][];

export function modifyAclEntries(
  context: Context,
  { src, aclSpec }: Request<'modifyAclEntries'>,
): void {
  changeAcl(context, src, (entries) => merged(entries, aclSpec.map(toEntry)));
}

export function removeAclEntries(
  context: Context,
  { src, aclSpec }: Request<'removeAclEntries'>,
): void {
  changeAcl(context, src, (entries) => without(entries, aclSpec.map(toEntry)));
}

export function setAcl(context: Context, { src, aclSpec }: Request<'setAcl'>): void {
  if (aclSpec.length === 0) removeAcl(context, { src });
  else changeAcl(context, src, (entries) => replaced(entries, aclSpec.map(toEntry)));
}

export function removeDefaultAcl(context: Context, { src }: Request<'removeDefaultAcl'>): void {
  changeAcl(context, src, (entries) => entries.filter(({ scope }) => scope === 'ACCESS'));
}

export function removeAcl(context: Context, { src }: Request<'removeAcl'>): void {
  changeAcl(context, src, (entries) =>
    entries.filter(({ scope, type, name }) => scope === 'ACCESS' && type !== 'MASK' && name === ''),
  );
}

export function getAclStatus(
  context: Context,
  { src }: Request<'getAclStatus'>,
): Response<'getAclStatus'> {
  checkEnabled(context);
  const inode = lookUp(context, src).existing();
  const { owner, group, mode } = inode;
  const entries = extrasOf(inode).acl.map(toMessage);
  return {
    result: { owner, group, sticky: (mode & STICKY) !== 0, entries, permission: { perm: mode } },
  };
}

export function checkAccess(context: Context, request: Request<'checkAccess'>): void {
  const path = lookUp(context, request.path);
  if (!path.target) throw exception('FileNotFound', `Path not found: ${path.toString()}`);
  checkAccessAt(context, path, path.depth, request.mode === 'PERM_ALL' ? 'ALL' : request.mode);
}

function changeAcl(
  context: Context,
  src: string,
  change: (entries: AclEntry[]) => AclEntry[],
): void {
  checkEnabled(context);
  const path = lookUp(context, src);
  const inode = checkOwner(context, path);
  try {
    const entries = change(entriesOf(inode));
    if (!inode.isDirectory && entries.some(({ scope }) => scope === 'DEFAULT')) {
      throw new InvalidAcl('Invalid ACL: only directories may have a default ACL.');
    }
    const { mode, extras } = storedForm(inode, entries);
    if (mode !== inode.mode || extras !== inode.extras)
      context.edit.update(changed(inode, { mode, extras }));
  } catch (error) {
    throw error instanceof InvalidAcl
      ? exception('Acl', `${error.message} Path: ${path.toString()}`)
      : error;
  }
}

function checkEnabled({ settings }: Context): void {
  if (settings.aclsEnabled) return;
  throw exception('Acl', `ACLs are switched off by ${SETTINGS.aclsEnabled.key}`);
}

function toEntry({ scope, type, name = '', permissions }: Message): AclEntry {
  checkStoredName('name in the ACL', name);
  return { scope, type, name, bits: FsAction.values[permissions] };
}

function toMessage({ scope, type, name, bits }: AclEntry): Message {
  return { scope, type, name: name || undefined, permissions: ACTIONS[bits]! };
}
