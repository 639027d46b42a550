import { childCount, type Directory, type Inode } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import type { Context, Operation } from './context.js';
import { MAX_NAME_BYTES } from './names.js';
import { lookUp } from './look-up.js';
import { checkAccess } from './permissions.js';
import type { Request } from './requests.js';
import { BY_ID, isReservedRoot, RAW, reservedDirectory } from './reserved-paths.js';
import { statusOf, type Status } from './status.js';
import { withInheritedPolicy } from './storage-policy.js';
import type { Page } from './view.js';

/** Unflushed deletions thin out the database's pages. This many are read to fill one of ours. */
const MAX_PAGES_PER_RUN = 8;

export interface Listing {
  readonly entries: readonly Status[];
  /** False for the listing of a file, whose one entry has no name. */
  readonly isDirectory: boolean;
  /** Exact on a first page. After that it is 1 if there is more, which is all that clients ask. */
  readonly remaining: number;
}

export function getListing(request: Request<'getListing'>): Operation<Listing | null> {
  if (request.startAfter.length > MAX_NAME_BYTES) {
    throw exception('HadoopIllegalArgument', `startAfter is longer than ${MAX_NAME_BYTES} bytes`);
  }
  const isFirstPage = request.startAfter.length === 0;
  let after = request.startAfter.toString();
  return (context) => {
    const path = lookUp(context, request.src);
    const { target } = path;
    if (isReservedRoot(path)) {
      const entries = [BY_ID, RAW].map((name) =>
        statusOf(context, reservedDirectory(context, name), false),
      );
      return { entries, isDirectory: true, remaining: 0 };
    }
    if (!target) return null;
    if (!target.isDirectory) {
      const entries = [statusOf(context, withInheritedPolicy(target, path), request.needLocation)];
      return { entries, isDirectory: false, remaining: 0 };
    }
    checkAccess(context, path, path.depth, 'READ_EXECUTE');
    context.view.expectChildren(path, path.depth);

    let page = fillPage(context, target, after);
    // Clients take an empty page for the end, so a stretch of deleted names is passed over.
    while (page.rows.length === 0 && page.next !== null) {
      after = page.next;
      context.view.checkpoint();
      page = fillPage(context, target, after);
    }
    const rows = request.needLocation ? withinLocationBudget(context, page.rows) : page.rows;
    const hasMore = page.next !== null || rows.length < page.rows.length;
    return {
      entries: rows.map((inode) =>
        statusOf(context, withInheritedPolicy(inode, path), request.needLocation),
      ),
      isDirectory: true,
      remaining: isFirstPage ? childCount(target) - rows.length : Number(hasMore),
    };
  };
}

/** Reads one row more than a page, to learn whether the page is the last. */
function fillPage({ view, settings }: Context, directory: Directory, after: string): Page {
  const limit = settings.listingLimit;
  const rows: Inode[] = [];
  let next: string | null = after;
  for (let pages = 0; next !== null && pages < MAX_PAGES_PER_RUN; pages++) {
    const page: Page = view.children(directory, next, limit + 1, false);
    rows.push(...page.rows);
    if (rows.length > limit) return { rows: rows.slice(0, limit), next: rows[limit - 1]!.name };
    next = page.next;
  }
  return { rows, next };
}

/** A located page ends once it has about as many replicas as a plain one has names. */
function withinLocationBudget({ view, settings }: Context, rows: readonly Inode[]): Inode[] {
  const kept: Inode[] = [];
  let budget = settings.listingLimit;
  for (const inode of rows) {
    if (budget <= 0) break;
    kept.push(inode);
    if (!inode.isDirectory) budget -= inode.blockCount * inode.replication;
  }
  view.expectBlocks(kept.filter((inode) => !inode.isDirectory));
  return kept;
}
