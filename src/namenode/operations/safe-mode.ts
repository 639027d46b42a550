/** Safe mode is only ever an operator's choice: block locations are stored, so a start needs none. */
import { extrasOf, extrasWith } from '../../dbschema/extras.js';
import { changed } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import type { Context } from './context.js';
import { checkSuperuser } from './permissions.js';
import type { Request } from './requests.js';
import type { ResolvedPath } from './resolved-path.js';

/** Returns whether it is on. It is an attribute of the root, so all NameNodes change at once. */
export function setSafeMode(context: Context, { action }: Request<'setSafeMode'>): boolean {
  if (action !== 'SAFEMODE_GET') checkSuperuser(context);
  const path = context.view.resolve('/');
  const root = path.existing();
  const wasOn = isInSafeMode(path);
  const isSafeMode = action === 'SAFEMODE_GET' ? wasOn : action === 'SAFEMODE_ENTER';
  if (isSafeMode !== wasOn)
    context.edit.update(changed(root, { extras: extrasWith(root, { isSafeMode }) }));
  return isSafeMode;
}

export function isInSafeMode({ inodes }: ResolvedPath): boolean {
  return extrasOf(inodes[0]!).isSafeMode === true;
}

export function checkNotInSafeMode(path: ResolvedPath): void {
  if (!isInSafeMode(path)) return;
  throw exception(
    'SafeMode',
    `Cannot change ${path.toString()}. Name node is in safe mode. ` +
      'An operator has turned it on, and "hdfs dfsadmin -safemode leave" turns it off.',
  );
}
