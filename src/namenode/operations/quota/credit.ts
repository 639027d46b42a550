/**
 * A mount's root borrows a share of the room that the quotas above it have left, so that its NameNode
 * can write without asking theirs. Each of them is charged for the credit and lists the borrower, and
 * has borrowers only while it is within its limits. So no write that credit covers can exceed one.
 */
import type { Usage } from '../../../dbschema/ledger.js';
import { joinPath, namesAlong } from '../../../protocol/paths.js';
import type { Context } from '../context.js';
import type { ResolvedPath } from '../resolved-path.js';
import { ledgerAt, quotaAt, quotaDepths, writeLedger } from './books.js';
import { minus, NOTHING, plus } from './usage.js';

/** The list is logged with every charge. Further mounts have each change made by a transaction. */
const MAX_BORROWERS = 64;
const LARGEST_LOAN: Usage = { names: 2n ** 24n, space: 2n ** 50n };

/** The path of the target from the directory at `depth`. */
const pathFrom = ({ names }: ResolvedPath, depth: number) => joinPath(names.slice(depth));

/** Tops up a directory's credit. It leaves at least half of the room for others. */
export function borrow(context: Context, borrower: ResolvedPath): void {
  const lenders = quotaDepths(borrower).map((depth) => {
    const ledger = ledgerAt(context, borrower, depth);
    const borrowers = [...new Set([...ledger.borrowers, pathFrom(borrower, depth)])];
    return { depth, quota: quotaAt(borrower, depth), ledger: { ...ledger, borrowers } };
  });
  const own = ledgerAt(context, borrower, borrower.depth);
  const { credit = NOTHING } = own;
  const loan = { ...minus(LARGEST_LOAN, credit) };
  for (const kind of ['names', 'space'] as const) {
    for (const { quota, ledger } of lenders) {
      const limit = quota[kind];
      const room = limit === undefined ? undefined : limit - ledger.charged![kind];
      if ((room ?? 0n) < 0n || ledger.borrowers.length > MAX_BORROWERS) return;
      const share = room === undefined ? loan[kind] : room / BigInt(ledger.borrowers.length + 1);
      if (share < loan[kind]) loan[kind] = share;
    }
  }
  for (const { depth, ledger } of lenders) {
    writeLedger(context, borrower, depth, { ...ledger, charged: plus(ledger.charged!, loan) });
  }
  writeLedger(context, borrower, borrower.depth, { ...own, credit: plus(credit, loan) });
}

/** Gives back all of a directory's credit, if it has any. */
export function repay(context: Context, borrower: ResolvedPath): void {
  const own = ledgerAt(context, borrower, borrower.depth);
  if (!own.credit) return;
  for (const depth of quotaDepths(borrower)) {
    const ledger = ledgerAt(context, borrower, depth);
    writeLedger(context, borrower, depth, {
      ...ledger,
      charged: minus(ledger.charged!, own.credit),
      borrowers: ledger.borrowers.filter((path) => path !== pathFrom(borrower, depth)),
    });
  }
  writeLedger(context, borrower, borrower.depth, { ...own, credit: undefined });
}

/** Those of the quota at `depth`. */
export function borrowersOf(context: Context, path: ResolvedPath, depth: number): ResolvedPath[] {
  context.view.expectTotals(path, depth);
  return listedPaths(context, path, depth).map((names) => context.view.resolve(joinPath(names)));
}

/**
 * For a directory that is about to be moved, since lenders know their borrowers by path. A copy of
 * another NameNode's list will do. It is right about this one's paths, which change hands or borrow
 * only in a transaction that renews it; and a tree with other paths in it moves only by a transaction.
 */
export function repayWithin(context: Context, path: ResolvedPath): void {
  const [nearest] = quotaDepths(path);
  if (nearest === undefined || !path.target?.isDirectory) return;
  for (const names of listedPaths(context, path, nearest)) {
    if (!path.names.every((name, index) => names[index] === name)) continue;
    const borrower = context.view.resolve(joinPath(names));
    if (borrower.target?.isDirectory) repay(context, borrower);
  }
}

function listedPaths(context: Context, path: ResolvedPath, depth: number): string[][] {
  const above = path.names.slice(0, depth);
  return ledgerAt(context, path, depth).borrowers.map((rest) => [...above, ...namesAlong(rest)]);
}
