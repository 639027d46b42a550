import type { RecentDirectory } from './recent-directories.js';

const MAX_TRAILS = 2048;

/** The directories along a path, the root first. */
export interface Trail {
  readonly names: readonly string[];
  readonly steps: readonly RecentDirectory[];
}

/**
 * Recent paths of directories, so that a call need not split its path and look up each name again.
 * A trail needs no invalidation: it holds for as long as each of its steps is still current.
 */
export class Trails {
  private readonly byPath = new Map<string, Trail>();

  get(path: string): Trail | undefined {
    const trail = this.byPath.get(path);
    return trail?.steps.every((step) => step.isCurrent) ? trail : undefined;
  }

  add(path: string, trail: Trail): void {
    if (this.byPath.size >= MAX_TRAILS) this.byPath.clear();
    this.byPath.set(path, trail);
  }
}
