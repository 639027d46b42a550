import { childCount, type Directory, type Inode } from '../../dbschema/rows.js';
import { childPath } from '../../protocol/paths.js';
import type { Context, User } from './context.js';
import {
  accessDenied,
  checkSticky,
  isChecked,
  permits,
  STICKY,
  type AccessName,
} from './permissions.js';
import type { ResolvedPath } from './resolved-path.js';
import type { View } from './view.js';

const PAGE_SIZE = 512;

export interface Visitor {
  /** Gets every directory once, the top first. */
  directory(directory: Directory, path: string): void;
  /** Whether `child` should get all of this directory's children. */
  wantsChildren?(directory: Directory): boolean;
  child?(parent: Directory, child: Inode, parentPath: string): void;
}

interface Frame {
  readonly id: number;
  readonly path: string;
  readonly withFiles: boolean;
  readonly after: string;
  /** About how many rows its next page has. */
  readonly rows: number;
}

/**
 * A paged job over a subtree's directories. It lives outside the operation's runs, and each run
 * goes on where the last one stopped. A walk that fits in one run sees one instant; a longer one,
 * like HDFS's content summary, sees each directory as it is when it gets there.
 */
export class SubtreeWalk {
  private topId: number | undefined;
  private frames: Frame[] = [];

  /** False if `finish` will begin afresh, as when the path has come to name another directory. */
  hasBegun(top: Directory): boolean {
    return this.topId === top.id;
  }

  /** Returns when the walk is complete. */
  finish(view: View, path: ResolvedPath, visitor: Visitor): void {
    const top = path.target as Directory;
    view.expectSubtree(path);
    if (!this.hasBegun(top)) {
      this.topId = top.id;
      this.frames = [];
      this.enter(top, path.toString(), visitor);
    }
    while (this.frames.length > 0) {
      const frames = this.nextFrames();
      if (frames.length > 1)
        view.expectSubdirectories(
          frames.map(({ id }) => id),
          PAGE_SIZE,
        );
      const pages = frames.map((frame) => {
        const directory = view.inode(frame.id) as Directory | null;
        const page =
          directory && view.children(directory, frame.after, PAGE_SIZE, !frame.withFiles);
        return { frame, directory, page };
      });

      // Nothing from here to the checkpoint can interrupt the run, so no page is visited twice.
      this.frames.length -= frames.length;
      for (const { frame, directory, page } of pages) {
        if (page?.next) this.frames.push({ ...frame, after: page.next, rows: PAGE_SIZE });
        for (const child of page?.rows ?? []) {
          if (frame.withFiles) visitor.child?.(directory!, child, frame.path);
          if (child.isDirectory) this.enter(child, childPath(frame.path, child.name), visitor);
        }
      }
      if (this.frames.length > 0) view.checkpoint();
    }
    // If this run is not the last after all, as when the backlog is full, the result is too old.
    this.topId = undefined;
  }

  /** The newest, and as many more as fit one page with it, or a bushy tree would cost a query each. */
  private nextFrames(): Frame[] {
    let first = this.frames.length - 1;
    let rows = this.frames[first]!.rows;
    while (first > 0 && (rows += this.frames[first - 1]!.rows) < PAGE_SIZE) first--;
    return this.frames.slice(first);
  }

  private enter(directory: Directory, path: string, visitor: Visitor): void {
    visitor.directory(directory, path);
    const withFiles = visitor.wantsChildren?.(directory) ?? false;
    if (withFiles ? childCount(directory) > 0 : directory.directoryCount > 0) {
      const rows = withFiles ? PAGE_SIZE : directory.directoryCount;
      this.frames.push({ id: directory.id, path, withFiles, after: '', rows });
    }
  }
}

/** Checks that the caller may empty every directory at and below the path. */
export function checkSubtreeRemoval(context: Context, path: ResolvedPath, walk: SubtreeWalk): void {
  const { target } = path;
  if (!target?.isDirectory || !isChecked(context)) return;
  walk.finish(context.view, path, subtreeChecks(context.user, 'ALL'));
}

/** An empty directory can be removed whatever its mode. As in HDFS, sticky bits count for reading too. */
export function subtreeChecks(user: User, access: AccessName): Visitor {
  return {
    directory(directory, directoryPath) {
      const isExempt = access === 'ALL' && childCount(directory) === 0;
      if (!isExempt && !permits(user, directory, access))
        throw accessDenied(user, directory, directoryPath, access);
    },
    wantsChildren: (directory) => (directory.mode & STICKY) !== 0 && directory.owner !== user.name,
    child(parent, child, parentPath) {
      checkSticky(user, parent, child, () => childPath(parentPath, child.name));
    },
  };
}
