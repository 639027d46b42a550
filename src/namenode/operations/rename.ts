/** Both of HDFS's renames. They differ in how they refuse, and share the move itself. */
import { childCount, relocated, type Directory, type Inode } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import { childPath } from '../../protocol/paths.js';
import type { Context, Operation } from './context.js';
import { checkNewName, checkRoom } from './new-entries.js';
import { checkAccess, checkTraverse, checkUnlink, lookUp, lookUpNew } from './permissions.js';
import type { Request } from './requests.js';
import type { ResolvedPath } from './resolved-path.js';
import { checkSubtreeRemoval, SubtreeWalk } from './subtree-walk.js';

/** The old rename, which moves into an existing directory and answers most refusals with false. */
export function rename(context: Context, request: Request<'rename'>): boolean {
  const from = lookUp(context, request.src);
  let to = lookUpNew(context, request.dst);
  if (to.target?.isDirectory && from.depth > 0) {
    to = context.view.resolve(childPath(to.toString(), from.name));
  }
  checkUnlink(context, from);
  checkTraverse(context, to, 'ParentNotDirectory');
  checkAccess(context, to, to.ancestorDepth, 'WRITE');

  const source = from.target;
  if (!source || from.depth === 0) return false;
  if (to.target) return to.target.id === source.id;
  if (!to.parent || isBelow(to, source)) return false;
  move(context, from, to);
  return true;
}

export function rename2(request: Request<'rename2'>): Operation<void> {
  const walk = new SubtreeWalk();
  return (context) => {
    const from = lookUp(context, request.src);
    const to = lookUpNew(context, request.dst);
    checkUnlink(context, from);
    // The superuser empties the trash, so moving there takes the right to delete.
    if (request.moveToTrash) checkSubtreeRemoval(context, from, walk);
    checkAccess(context, to, to.ancestorDepth, 'WRITE');
    checkRename2(from, to, request.overwriteDest);
    move(context, from, to);
  };
}

function checkRename2(from: ResolvedPath, to: ResolvedPath, overwrite: boolean): void {
  const source = from.target;
  const replaced = to.target;
  const src = from.toString();
  const dst = to.toString();
  if (!source) throw exception('FileNotFound', `rename source ${src} is not found.`);
  if (from.depth === 0) throw exception('IO', 'rename source cannot be the root');
  if (replaced?.id === source.id) {
    throw exception('FileAlreadyExists', `The source ${src} and destination ${dst} are the same`);
  }
  if (isBelow(to, source)) {
    throw exception('IO', `Rename destination ${dst} is a directory or file under source ${src}`);
  }
  if (to.depth === 0) throw exception('IO', 'rename destination cannot be the root');
  if (!to.parent) throw exception('FileNotFound', `rename destination parent ${dst} not found.`);
  if (!replaced) return;
  if (replaced.isDirectory !== source.isDirectory) {
    throw exception('IO', `Source ${src} and destination ${dst} must both be directories`);
  }
  if (!overwrite) throw exception('FileAlreadyExists', `rename destination ${dst} already exists`);
  if (replaced.isDirectory && childCount(replaced) > 0) {
    throw exception('IO', `rename destination directory is not empty: ${dst}`);
  }
}

function isBelow(path: ResolvedPath, inode: Inode): boolean {
  return inode.isDirectory && path.inodes.some(({ id }) => id === inode.id);
}

function move(context: Context, from: ResolvedPath, to: ResolvedPath): void {
  const { edit } = context;
  const source = from.target!;
  const newParent: Directory = to.parent!;
  checkNewName(context, to, to.depth);
  if (newParent.id !== source.parentId) checkRoom(context, to);
  edit.unlink(from.parent!, source);
  if (to.target) edit.destroy(newParent, to.target);
  edit.link(newParent, relocated(source, newParent.id, to.name));
}
