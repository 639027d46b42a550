/** Taking an open file from its writer. */
import { changed, isCommitted, type File } from '../../dbschema/rows.js';
import { exception, type HadoopException } from '../../protocol/exceptions.js';
import type { Context } from './context.js';
import { checkStoredName } from './names.js';
import { closeAt, fileAt, isUnderRecovery, type OpenFile } from './open-files.js';
import { lookUp } from './look-up.js';
import { checkAccess } from './permissions.js';
import type { Request } from './requests.js';
import type { ResolvedPath } from './resolved-path.js';

/** Who holds a file that is recovered at nobody's request. The name is HDFS's. */
const NAMENODE_HOLDER = 'HDFS_NameNode';

export function checkMayHoldLease(context: Context, path: ResolvedPath, clientName: string): void {
  checkStoredName('client name', clientName);
  checkAccess(context, path, path.depth, 'WRITE');
}

/**
 * Returns the file once it is closed. If its writer has gone quiet, that may start a recovery, so the
 * operation must return the exception and not throw it.
 */
export function claim(
  context: Context,
  path: ResolvedPath,
  clientName: string,
  purpose: 'CREATE_FILE' | 'APPEND_FILE' | 'TRUNCATE_FILE',
): File | HadoopException {
  const file = path.existingFile();
  if (!file.lease) return file;
  const { holder, address } = file.lease;
  const refuse = (kind: 'AlreadyBeingCreated' | 'RecoveryInProgress', reason: string) =>
    exception(
      kind,
      `Failed to ${purpose} ${path.toString()} for ${clientName} on ${context.address} because ${reason}`,
    );
  if (holder === clientName) {
    return refuse('AlreadyBeingCreated', `${holder} is already the current lease holder.`);
  }
  const open = fileAt(context, path);
  if (purpose === 'TRUNCATE_FILE' && open.last?.state === 'truncating') {
    return refuse('AlreadyBeingCreated', 'it is being truncated.');
  }
  const hasLapsed = context.leases.hasLapsed(holder, context.now - file.modifiedAt, 'soft');
  if (!hasLapsed && !isUnderRecovery(open.last)) {
    return refuse(
      'AlreadyBeingCreated',
      `this file lease is currently owned by ${holder} on ${address}`,
    );
  }
  return (
    release(context, open, NAMENODE_HOLDER) ??
    refuse('RecoveryInProgress', 'lease recovery is in progress. Try again later.')
  );
}

/** Returns whether the file is closed. */
export function recoverLease(
  context: Context,
  { src, clientName }: Request<'recoverLease'>,
): boolean {
  const path = lookUp(context, src);
  if (!path.existingFile().lease) return true;
  checkMayHoldLease(context, path, clientName);
  return release(context, fileAt(context, path), clientName) !== null;
}

export function expireLease(
  context: Context,
  { fileId, path: src }: { fileId: number; path: string },
): void {
  const path = context.view.find(fileId, src);
  const file = path?.existingFile();
  if (!path || !file?.lease) return;
  if (context.leases.hasLapsed(file.lease.holder, context.now - file.modifiedAt, 'hard')) {
    release(context, fileAt(context, path), NAMENODE_HOLDER);
  }
}

/** Closes the file if its length is known. Otherwise the block manager has its DataNodes agree on one. */
function release(context: Context, open: OpenFile, newHolder: string): File | null {
  const { file, last } = open;
  if (!last || isCommitted(last)) return closeAt(context, open, file.length);
  if (last.state === 'writing') {
    context.edit.update(changed(file, { lease: { holder: newHolder, address: context.address } }));
    context.edit.block('update', { ...last, state: 'recovering' });
    context.edit.isUrgent = true;
  }
  return null;
}
