import { changed, type Block, type File } from '../../dbschema/rows.js';
import type { Place } from '../../placement/topology.js';
import { exception } from '../../protocol/exceptions.js';
import type { Context } from './context.js';
import { checkNoFileInPath, checkNotLink, checkTraverse, resolve } from './look-up.js';
import { checkAccess } from './permissions.js';
import type { Request } from './requests.js';
import { isInSafeMode } from './safe-mode.js';
import type { View } from './view.js';
import { checkReadableBySuperuser } from './xattrs.js';

/** The blocks of a range of a file. */
export interface Locations {
  readonly file: File;
  readonly blocks: readonly Block[];
  readonly last: Block | null;
  /** Replicas near it are listed first. */
  readonly reader: Place;
}

export function getBlockLocations(
  context: Context,
  { src, offset, length }: Request<'getBlockLocations'>,
): Locations {
  if (offset < 0 || length < 0) {
    const which = offset < 0 ? 'offset' : 'length';
    throw exception('IllegalArgument', `Negative ${which} is not supported. File: ${src}`);
  }
  // Here alone, HDFS says that a file is missing before it checks the way there.
  const path = resolve(context, src);
  checkNoFileInPath(path, 'AccessControl');
  const file = checkNotLink(path).existingFile();
  checkReadableBySuperuser(context, file);
  checkTraverse(context, path, 'AccessControl');
  checkAccess(context, path, path.depth, 'READ');
  const locations = locate(context, file, offset, length);

  const precision = context.settings.accessTimePrecisionMs;
  if (precision > 0 && context.now > file.accessedAt + precision && !isInSafeMode(path)) {
    context.edit.update(changed(file, { accessedAt: context.now }));
    context.edit.isIncidental = true;
  }
  return locations;
}

export function locate(context: Context, file: File, offset: number, length: number): Locations {
  const { view, address, zone } = context;
  const reader = { address, zone };
  if (file.blockCount === 0) return { file, blocks: [], last: null, reader };
  const last = view.block(file, file.blockCount - 1);
  const blocks: Block[] = [];
  // A file with only an empty block so far still shows it, so that readers can ask its DataNodes.
  if (offset < file.length || file.length === 0) {
    let ordinal = ordinalAt(view, file, offset);
    let block: Block;
    do {
      block = ordinal === last.ordinal ? last : view.block(file, ordinal);
      blocks.push(block);
    } while (++ordinal < file.blockCount && block.offset + block.length < offset + length);
  }
  return { file, blocks, last, reader };
}

/** The first block that ends after `offset`. Inner blocks may be short, so this has to search. */
function ordinalAt(view: View, file: File, offset: number): number {
  let low = 0;
  let high = offset === 0 ? 0 : file.blockCount - 1;
  while (low < high) {
    const middle = (low + high) >>> 1;
    const block = view.block(file, middle);
    if (block.offset + block.length > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}
