/** A symbolic link is stored as a file with no replicas. */
import { extrasOf, extrasWith } from '../../dbschema/extras.js';
import { isSymlink, type File } from '../../dbschema/rows.js';
import { NO_POLICY } from '../../placement/storage-policies.js';
import { exception, type HadoopException } from '../../protocol/exceptions.js';
import { namesAlong } from '../../protocol/paths.js';
import type { Context } from './context.js';
import { checkGivenNames, checkTraverse, followLink, lookUpLink, resolve } from './look-up.js';
import { checkNewPathLength, RESERVED } from './names.js';
import { addEntry, checkParentExists, checkRoom, withParents } from './new-entries.js';
import { checkAccess } from './permissions.js';
import type { Request, Response } from './requests.js';

const LINK_MODE = 0o777;

export function createSymlink(
  context: Context,
  request: Request<'createSymlink'>,
): HadoopException | undefined {
  const { target, link } = request;
  for (const text of [link, target]) checkNewPathLength(text);
  checkGivenNames(link);
  if (target === '' || (target.startsWith('/') && namesAlong(target)[0] === RESERVED)) {
    throw exception('InvalidPath', `Invalid target name: ${target}`);
  }
  const path = lookUpLink(context, link);
  if (!request.createParent && path.depth > 0) checkParentExists(path);
  if (path.target)
    throw exception('IO', `The link ${path.toString()} cannot be made, because the file exists`);
  checkAccess(context, path, path.ancestorDepth, 'WRITE');
  checkRoom(context, path);

  return withParents(context, path, { masked: path.inodes[path.ancestorDepth]!.mode }, (parent) => {
    const symlink: File = {
      isDirectory: false,
      parentId: parent.id,
      name: path.name,
      id: context.view.newInodeId(),
      mode: LINK_MODE,
      storagePolicy: NO_POLICY,
      owner: context.user.name,
      group: parent.group,
      extras: extrasWith(null, { linkTarget: target }),
      modifiedAt: context.now,
      accessedAt: context.now,
      length: 0,
      space: 0,
      replication: 0,
      blockSize: 0,
      blockCount: 0,
      lease: null,
    };
    addEntry(context, path, path.depth, parent, symlink);
    return undefined;
  });
}

/** For a path that goes on through a link, the answer is the whole path with that link followed. */
export function getLinkTarget(
  context: Context,
  request: Request<'getLinkTarget'>,
): Response<'getLinkTarget'> {
  const path = resolve(context, request.path);
  const { target } = path;
  if (!target && isSymlink(path.inodes.at(-1)!)) {
    checkTraverse(context, path.upTo(path.inodes.length - 1), 'AccessControl');
    return { targetPath: followLink(path) };
  }
  if (!context.user.isSuperuser) checkTraverse(context, path, 'AccessControl');
  const { linkTarget } = extrasOf(path.existing());
  if (linkTarget === undefined)
    throw exception('IO', `Path ${request.path} is not a symbolic link`);
  return { targetPath: linkTarget };
}
