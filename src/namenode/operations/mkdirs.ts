import { exception, type HadoopException } from '../../protocol/exceptions.js';
import type { Context } from './context.js';
import {
  checkParentExists,
  checkRoom,
  makeDirectory,
  modesOf,
  withParents,
} from './new-entries.js';
import { checkNotLink, lookUpNew } from './look-up.js';
import { checkAccess } from './permissions.js';
import type { Request } from './requests.js';

export function mkdirs(context: Context, request: Request<'mkdirs'>): boolean | HadoopException {
  const path = checkNotLink(lookUpNew(context, request.src));
  if (path.target?.isDirectory) return true;
  if (path.target) throw exception('FileAlreadyExists', `Path is not a directory: ${request.src}`);

  checkAccess(context, path, path.ancestorDepth, 'WRITE');
  if (!request.createParent) checkParentExists(path);
  checkRoom(context, path);
  const modes = modesOf(request);
  return withParents(context, path, modes, (parent) => {
    makeDirectory(context, parent, path, path.depth, modes);
    return true;
  });
}
