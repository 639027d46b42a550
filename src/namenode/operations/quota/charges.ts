/** Keeps the quotas above a change in step with it, and refuses what would exceed one. */
import type { Usage } from '../../../dbschema/ledger.js';
import { exception, type HadoopException } from '../../../protocol/exceptions.js';
import type { Context } from '../context.js';
import type { ResolvedPath } from '../resolved-path.js';
import { addCharge, ledgerAt, quotaAt, quotaDepths, writeLedger } from './books.js';
import { borrow, borrowersOf, repay } from './credit.js';
import { minus, NOTHING } from './usage.js';

/** What is already on the DataNodes has to be counted, whether it fits or not. */
export type Strictness = 'checked' | 'unchecked';

/** Charges the directories above the path's target. If it throws, their books still balance. */
export function charge(
  context: Context,
  path: ResolvedPath,
  amount: Usage,
  strictness: Strictness = 'checked',
): void {
  const depths = quotaDepths(path);
  if (depths.length === 0 || (amount.names === 0n && amount.space === 0n)) return;
  const border = context.view.borderAbove(path);
  const hasForeignQuota = depths.at(-1)! < border;
  const credit = hasForeignQuota ? ledgerAt(context, path, border).credit : undefined;
  const isCovered = credit && credit.names >= amount.names && credit.space >= amount.space;
  const direct = isCovered ? depths.filter((depth) => depth >= border) : depths;

  for (const depth of direct) makeRoom(context, path, depth, amount, strictness);
  for (const depth of direct) addCharge(context, path, depth, amount);
  if (isCovered) {
    writeLedger(context, path, border, {
      ...ledgerAt(context, path, border),
      credit: minus(credit, amount),
    });
  } else if (hasForeignQuota) {
    borrow(context, path.upTo(border));
  }
}

/** Whether a rename takes its source out of a quota, or into one. */
export function crossesQuotas(from: ResolvedPath, to: ResolvedPath): boolean {
  const shared = sharedAncestors(from, to);
  return quotaDepths(from, shared).length + quotaDepths(to, shared).length > 0;
}

/** Calls in the credit that a rename will need, so that `transfer` has nothing more to load. */
export function prepareTransfer(
  context: Context,
  from: ResolvedPath,
  to: ResolvedPath,
  moved: Usage,
): void {
  for (const depth of quotaDepths(to, sharedAncestors(from, to)))
    makeRoom(context, to, depth, moved, 'unchecked');
}

/** For a rename. `moved` matters only if it `crossesQuotas`. */
export function transfer(
  context: Context,
  from: ResolvedPath,
  to: ResolvedPath,
  moved: Usage,
  replaced: Usage,
): void {
  const shared = sharedAncestors(from, to);
  const growth = minus(moved, replaced);
  for (const depth of quotaDepths(to, shared)) makeRoom(context, to, depth, growth, 'checked');
  for (const depth of quotaDepths(to, shared)) addCharge(context, to, depth, growth);
  for (const depth of quotaDepths(from, shared))
    addCharge(context, from, depth, minus(NOTHING, moved));
  if (replaced !== NOTHING) charge(context, to.upTo(shared), minus(NOTHING, replaced));
}

function sharedAncestors(left: ResolvedPath, right: ResolvedPath): number {
  const deepest = Math.min(left.ancestorDepth, right.ancestorDepth);
  let count = 0;
  while (count <= deepest && left.inodes[count]!.id === right.inodes[count]!.id) count++;
  return count;
}

/** Unused credit is called in before anything is refused, so the limit is exact. */
function makeRoom(
  context: Context,
  path: ResolvedPath,
  depth: number,
  amount: Usage,
  strictness: Strictness,
): void {
  if (!excessAt(context, path, depth, amount)) return;
  for (const borrower of borrowersOf(context, path, depth)) repay(context, borrower);
  const excess = excessAt(context, path, depth, amount);
  if (excess && strictness === 'checked') throw excess;
}

function excessAt(
  context: Context,
  path: ResolvedPath,
  depth: number,
  amount: Usage,
): HadoopException | undefined {
  const quota = quotaAt(path, depth);
  const { charged } = ledgerAt(context, path, depth);
  const [names, space] = [charged!.names + amount.names, charged!.space + amount.space];
  if (amount.names > 0n && names > (quota.names ?? names)) {
    return exception(
      'NSQuotaExceeded',
      `The NameSpace quota (directories and files) of directory ${path.pathTo(depth)} is exceeded: ` +
        `quota=${quota.names!} file count=${names}`,
    );
  }
  if (amount.space > 0n && space > (quota.space ?? space)) {
    return exception(
      'DSQuotaExceeded',
      `The DiskSpace quota of ${path.pathTo(depth)} is exceeded: quota = ${quota.space!} B ` +
        `but diskspace consumed = ${space} B`,
    );
  }
  return undefined;
}
