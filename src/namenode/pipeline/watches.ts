import { ScopeSet, type Scope } from '../partition/scopes.js';

export interface Watch {
  readonly names: readonly string[];
  /** Set once something at or below the path has changed, or the path has come to mean another. */
  isDisturbed: boolean;
}

/** The subtrees that calls are measuring. There are seldom any. */
export class Watches {
  private readonly active = new Set<Watch>();

  get areNone(): boolean {
    return this.active.size === 0;
  }

  begin(names: readonly string[]): Watch {
    const watch = { names, isDisturbed: false };
    this.active.add(watch);
    return watch;
  }

  end(watch: Watch): void {
    this.active.delete(watch);
  }

  disturb(scopes: readonly Scope[]): void {
    const changed = new ScopeSet(scopes);
    for (const watch of this.active) watch.isDisturbed ||= changed.touches(watch.names);
  }
}
