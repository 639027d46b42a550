import { childCount } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import type { Operation } from './context.js';
import { checkUnlink, lookUp } from './permissions.js';
import type { Request } from './requests.js';
import { checkSubtreeRemoval, SubtreeWalk } from './subtree-walk.js';

export function deletePath({ src, recursive }: Request<'delete'>): Operation<boolean> {
  const walk = new SubtreeWalk();
  return (context) => {
    const path = lookUp(context, src);
    checkUnlink(context, path);
    checkSubtreeRemoval(context, path, walk);
    const { parent, target } = path;
    if (target?.isDirectory && childCount(target) > 0 && !recursive) {
      throw exception('PathIsNotEmptyDirectory', `${path.toString()} is non empty`);
    }
    if (!parent || !target) return false;
    context.edit.destroy(parent, target);
    return true;
  };
}
