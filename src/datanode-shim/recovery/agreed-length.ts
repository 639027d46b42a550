/** The length that a recovery settles on. It errs on the side of keeping bytes. */

export interface Holding {
  readonly state: 'FINALIZED' | 'RBW' | 'RWR';
  readonly stamp: number;
  readonly length: number;
}

export interface Findings {
  /** The replicas whose stamp is the block's, or newer. */
  readonly holdings: readonly Holding[];
  /** Whether every listed node said what it has. */
  readonly allAnswered: boolean;
  /** The length that the NameNode has recorded. */
  readonly recordedLength: number;
  readonly truncateTo: number | undefined;
}

/** 0 means that the block never held acknowledged bytes. It throws if only a later try can tell. */
export function agreedLength(findings: Findings): number {
  const { holdings, allAnswered, recordedLength, truncateTo } = findings;
  const longest = longestOf(holdings);
  if (truncateTo !== undefined) {
    if (truncateTo > 0 && longest >= truncateTo) return truncateTo;
    throw new Error(`No replica that answered can be cut to ${truncateTo} bytes`);
  }
  if (longest < recordedLength) {
    if (allAnswered && longest > 0) return longest;
    throw new Error(`No replica that answered has the ${recordedLength} bytes on record`);
  }
  if (longest === 0) {
    // A power cut can empty even a finalized replica, and a failed disk can take one away.
    if (allAnswered || inState(holdings, 'RBW').length > 0) return 0;
    throw new Error('The nodes that answered have no bytes, but the others may');
  }
  return safeLength(holdings.filter(({ length }) => length > 0 && length >= recordedLength));
}

function safeLength(holdings: readonly Holding[]): number {
  // An earlier recovery that was never committed overrules the replicas that it did not reach.
  const settledStamp = Math.max(...inState(holdings, 'FINALIZED').map(({ stamp }) => stamp));
  const current = holdings.filter(({ stamp }) => stamp >= settledStamp);
  // Each replica that is being written has every acknowledged byte. A restart may have cost some.
  const written = inState(current, 'RBW');
  const unfinished =
    written.length > 0
      ? Math.min(...written.map(({ length }) => length))
      : longestOf(inState(current, 'RWR'));
  // A finalized replica is the shorter if it missed an append under the same stamp.
  return Math.max(unfinished, longestOf(inState(current, 'FINALIZED')));
}

function inState(holdings: readonly Holding[], wanted: Holding['state']): Holding[] {
  return holdings.filter(({ state }) => state === wanted);
}

function longestOf(holdings: readonly Holding[]): number {
  return Math.max(0, ...holdings.map(({ length }) => length));
}
