import { childCount } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import type { Operation } from './context.js';
import { lookUpLink } from './look-up.js';
import { invalidPath } from './names.js';
import { checkUnlink } from './permissions.js';
import { quotaDepths } from './quota/books.js';
import { charge } from './quota/charges.js';
import { Measurement } from './quota/measurement.js';
import { minus, NOTHING } from './quota/usage.js';
import type { Request } from './requests.js';
import { isReservedRoot } from './reserved-paths.js';
import { checkSubtreeRemoval, SubtreeWalk } from './subtree-walk.js';

export function deletePath({ src, recursive }: Request<'delete'>): Operation<boolean> {
  const walk = new SubtreeWalk();
  let measurement: Measurement | undefined;
  return (context) => {
    const path = lookUpLink(context, src);
    if (isReservedRoot(path)) throw invalidPath(src, 'it is reserved');
    checkUnlink(context, path);
    const { parent, target } = path;
    const isTooFull = target?.isDirectory && childCount(target) > 0 && !recursive;
    // A measurement outlasts its run, and a walk does not, so this one comes first.
    const isCounted = target && !isTooFull && quotaDepths(path).length > 0;
    const freed = isCounted && (measurement ??= new Measurement()).take(context, path);
    checkSubtreeRemoval(context, path, walk);
    if (isTooFull) {
      throw exception('PathIsNotEmptyDirectory', `${path.toString()} is non empty`);
    }
    if (!parent || !target) return false;
    if (freed) charge(context, path, minus(NOTHING, freed));
    context.edit.destroy(parent, target);
    return true;
  };
}
