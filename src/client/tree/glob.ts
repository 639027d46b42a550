import { childPath } from '../../protocol/paths.js';
import { checkPath } from '../arguments.js';
import type { Caller } from '../calls/caller.js';
import { unlessAbsent } from '../failures.js';
import { parseGlob, type PathPattern } from './glob-pattern.js';
import { find, list, lookUp } from './lookups.js';
import type { Entry } from './stats.js';

/** Beyond this many names in braces, one listing is cheaper than a call for each. */
const MAX_NAMES_TO_LOOK_UP = 100;

/** Gives each match once. A directory is listed only where the pattern has a wildcard. */
export async function* glob(caller: Caller, pattern: string): AsyncIterable<Entry> {
  checkPath(pattern);
  const patterns = parseGlob(pattern);
  if (patterns.some((names) => names.length === 0)) yield await lookUp(caller, '/');
  yield* matchesBelow(caller, '/', patterns, 0);
}

/** The first `depth` names of each of `patterns` have matched `directory`. */
async function* matchesBelow(
  caller: Caller,
  directory: string,
  patterns: readonly PathPattern[],
  depth: number,
): AsyncIterable<Entry> {
  const unfinished = patterns.filter((names) => names.length > depth);
  for await (const { name, known } of candidates(caller, directory, unfinished, depth)) {
    const path = childPath(directory, name);
    const matching = unfinished.filter((names) => names[depth]!.matches(name));
    if (matching.some((names) => names.length === depth + 1)) {
      const entry = known ?? (await find(caller, path));
      if (entry) yield entry;
    }
    const leadsOn = matching.some((names) => names.length > depth + 1);
    if (leadsOn && (known?.isDirectory() ?? true))
      yield* matchesBelow(caller, path, matching, depth + 1);
  }
}

async function* candidates(
  caller: Caller,
  directory: string,
  patterns: readonly PathPattern[],
  depth: number,
): AsyncIterable<{ name: string; known?: Entry }> {
  const next = patterns.map((names) => names[depth]!);
  const literals = new Set(next.flatMap((pattern) => [...pattern.literals]));
  if (next.some((pattern) => pattern.hasWildcards) || literals.size > MAX_NAMES_TO_LOOK_UP) {
    for await (const entry of (await unlessAbsent(list(caller, directory))) ?? []) {
      yield { name: entry.name, known: entry };
    }
    return;
  }
  // An empty alternative, as in `/data/{,old}`, must not come to mean the directory itself.
  for (const name of [...literals].sort()) if (!['', '.', '..'].includes(name)) yield { name };
}
