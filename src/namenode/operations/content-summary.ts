import type { ContentSummary } from '../../protocol/messages/files.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { Operation } from './context.js';
import { accessDenied, isChecked, lookUp, permits } from './permissions.js';
import type { Request } from './requests.js';
import { SubtreeWalk } from './subtree-walk.js';

type Summary = ValueOf<typeof ContentSummary>;

const NO_QUOTA = -1;
/** HDFS shows the root with this quota on names. */
const JAVA_LONG_MAX = 2 ** 63;

function emptySummary(): Summary {
  return {
    length: 0,
    fileCount: 0,
    directoryCount: 0,
    spaceConsumed: 0,
    quota: NO_QUOTA,
    spaceQuota: NO_QUOTA,
    erasureCodingPolicy: '',
  };
}

/** Visits directories only: each carries the totals of its own files. */
export function getContentSummary(
  request: Request<'getContentSummary'>,
): Operation<{ summary: Summary }> {
  const walk = new SubtreeWalk();
  let summary = emptySummary();
  return (context) => {
    const path = lookUp(context, request.path);
    const top = path.existing();
    if (!top.isDirectory) {
      const file = { length: top.length, spaceConsumed: top.space, fileCount: 1 };
      return { summary: { ...emptySummary(), ...file, erasureCodingPolicy: 'Replicated' } };
    }

    if (!walk.hasBegun(top)) summary = emptySummary();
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
    if (path.depth === 0) summary.quota = JAVA_LONG_MAX;
    return { summary };
  };
}
