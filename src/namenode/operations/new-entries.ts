/** What every operation that adds a name to a directory shares. */
import { childCount, type Directory } from '../../dbschema/rows.js';
import { NO_POLICY } from '../../placement/storage-policies.js';
import { exception } from '../../protocol/exceptions.js';
import type { Context } from './context.js';
import { isLongerThan, RESERVED } from './names.js';
import type { ResolvedPath } from './resolved-path.js';

/** Directories that are made in passing must let their maker through. */
const OWNER_WRITE_EXECUTE = 0o300;
const WITHOUT_STICKY = 0o777;

/** Checks the name that `path` has at `depth`. */
export function checkNewName({ settings }: Context, path: ResolvedPath, depth: number): void {
  const name = path.names[depth - 1]!;
  if (depth === 1 && name === RESERVED) {
    throw exception(
      'HadoopIllegalArgument',
      `File name "${name}" is reserved and cannot be created`,
    );
  }
  if (isLongerThan(name, settings.maxNameBytes)) {
    throw exception(
      'PathComponentTooLong',
      `The maximum path component name limit of ${name} in directory ${path.pathTo(depth - 1)} ` +
        `is exceeded: limit=${settings.maxNameBytes} length=${Buffer.byteLength(name)}`,
    );
  }
  if (name === '.snapshot')
    throw exception('HadoopIllegalArgument', `"${name}" is a reserved name.`);
}

/** Checks that the deepest existing directory above the target can take one more child. */
export function checkRoom({ settings, view }: Context, path: ResolvedPath): void {
  const items = childCount(path.inodes[path.ancestorDepth] as Directory);
  if (items < settings.maxDirectoryItems) return;
  view.expectChildren(path, path.ancestorDepth);
  throw exception(
    'MaxDirectoryItemsExceeded',
    `The directory item limit of ${path.pathTo(path.ancestorDepth)} is exceeded: ` +
      `limit=${settings.maxDirectoryItems} items=${items}`,
  );
}

export function checkParentExists(path: ResolvedPath): void {
  if (path.parent) return;
  throw exception('FileNotFound', `Parent directory doesn't exist: ${path.pathTo(path.depth - 1)}`);
}

/** Makes the directories that are missing above the target, and returns its parent. */
export function makeParents(context: Context, path: ResolvedPath, mode: number): Directory {
  let parent = path.inodes[path.ancestorDepth] as Directory;
  const implicitMode = (mode & WITHOUT_STICKY) | OWNER_WRITE_EXECUTE;
  for (let depth = path.ancestorDepth + 1; depth < path.depth; depth++) {
    parent = makeDirectory(context, parent, path, depth, implicitMode);
  }
  return parent;
}

export function makeDirectory(
  context: Context,
  parent: Directory,
  path: ResolvedPath,
  depth: number,
  mode: number,
): Directory {
  checkNewName(context, path, depth);
  const directory: Directory = {
    isDirectory: true,
    parentId: parent.id,
    name: path.names[depth - 1]!,
    id: context.view.newInodeId(),
    mode,
    storagePolicy: NO_POLICY,
    owner: context.user.name,
    group: parent.group,
    modifiedAt: context.now,
    accessedAt: 0,
    length: 0,
    space: 0,
    fileCount: 0,
    directoryCount: 0,
  };
  context.edit.link(parent, directory);
  return directory;
}
