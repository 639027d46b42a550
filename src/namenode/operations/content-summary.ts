import { isSymlink } from '../../dbschema/rows.js';
import type { ContentSummary } from '../../protocol/messages/files.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { Operation } from './context.js';
import { lookUpLink } from './look-up.js';
import { accessDenied, isChecked, permits } from './permissions.js';
import { shownQuotas } from './quota/calls.js';
import type { Request } from './requests.js';
import type { ResolvedPath } from './resolved-path.js';
import { SubtreeWalk } from './subtree-walk.js';

type Summary = ValueOf<typeof ContentSummary>;

function emptySummary(path: ResolvedPath): Summary {
  return {
    length: 0,
    fileCount: 0,
    directoryCount: 0,
    spaceConsumed: 0,
    ...shownQuotas(path),
    erasureCodingPolicy: '',
  };
}

/** Visits directories only: each carries the totals of its own files. */
export function getContentSummary(
  request: Request<'getContentSummary'>,
): Operation<{ summary: Summary }> {
  const walk = new SubtreeWalk();
  let summary: Summary;
  return (context) => {
    const path = lookUpLink(context, request.path);
    const top = path.existing();
    if (!top.isDirectory) {
      const file = { length: top.length, spaceConsumed: top.space, fileCount: 1 };
      const erasureCodingPolicy = isSymlink(top) ? '' : 'Replicated';
      return { summary: { ...emptySummary(path), ...file, erasureCodingPolicy } };
    }

    if (!walk.hasBegun(top)) summary = emptySummary(path);
    walk.finish(context.view, path, {
      directory(directory, directoryPath) {
        if (isChecked(context) && !permits(context.user, directory, 'READ_EXECUTE')) {
          throw accessDenied(context.user, directory, directoryPath, 'READ_EXECUTE');
        }
        summary.directoryCount++;
        summary.fileCount += directory.fileCount;
        summary.length += directory.length;
        summary.spaceConsumed += directory.space;
      },
    });
    return { summary };
  };
}
