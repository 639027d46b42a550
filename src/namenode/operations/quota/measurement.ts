import { ledgerOf, type Usage } from '../../../dbschema/ledger.js';
import { childCount } from '../../../dbschema/rows.js';
import type { Context } from '../context.js';
import type { ResolvedPath } from '../resolved-path.js';
import { SubtreeWalk } from '../subtree-walk.js';
import { repay } from './credit.js';
import { ONE_NAME, ownUsage, plus } from './usage.js';

/**
 * What a subtree takes at the instant of the run that ends the call. It is a paged job that starts
 * afresh if the subtree changes, and that ends up in a transaction if it keeps changing.
 */
export class Measurement {
  private walk = new SubtreeWalk();
  private total: Usage = ONE_NAME;
  private borrowers: string[] = [];
  private isWhole = false;

  /** All credit at or below the path is repaid, as the quotas above it are about to change. */
  take(context: Context, path: ResolvedPath): Usage {
    const { view } = context;
    const top = path.existing();
    if (!top.isDirectory) return ownUsage(top);
    if (childCount(top) === 0) {
      repay(context, path);
      return ownUsage(top);
    }

    if (!view.hasStayedStill(path)) this.reset();
    if (!this.isWhole) {
      this.walk.finish(view, path, {
        directory: (directory, directoryPath) => {
          const inside = { names: BigInt(childCount(directory)), space: BigInt(directory.space) };
          this.total = plus(this.total, inside);
          if (ledgerOf(directory).credit) this.borrowers.push(directoryPath);
        },
      });
      this.isWhole = true;
    }
    for (const borrower of this.borrowers) repay(context, view.resolve(borrower));
    return this.total;
  }

  private reset(): void {
    this.walk = new SubtreeWalk();
    this.total = ONE_NAME;
    this.borrowers = [];
    this.isWhole = false;
  }
}
