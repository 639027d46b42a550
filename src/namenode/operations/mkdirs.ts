import { exception } from '../../protocol/exceptions.js';
import type { Context } from './context.js';
import { checkParentExists, checkRoom, makeDirectory, makeParents } from './new-entries.js';
import { checkAccess, lookUpNew, MODE_BITS } from './permissions.js';
import type { Request } from './requests.js';

export function mkdirs(context: Context, request: Request<'mkdirs'>): boolean {
  const path = lookUpNew(context, request.src);
  if (path.target?.isDirectory) return true;
  if (path.target) throw exception('FileAlreadyExists', `Path is not a directory: ${request.src}`);

  checkAccess(context, path, path.ancestorDepth, 'WRITE');
  if (!request.createParent) checkParentExists(path);
  checkRoom(context, path);
  const mode = request.masked.perm & MODE_BITS;
  makeDirectory(context, makeParents(context, path, mode), path, path.depth, mode);
  return true;
}
