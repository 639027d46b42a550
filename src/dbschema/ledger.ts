/** A directory's part in the bookkeeping of quotas. A row carries it as JSON in ASCII, or as ''. */
import { toAsciiJson } from './extras.js';
import type { Directory } from './rows.js';

export interface Usage {
  readonly names: bigint;
  readonly space: bigint;
}

export interface Ledger {
  /** Of a directory with a quota: what it and all below it take, and the credit of its borrowers. */
  readonly charged: Usage | undefined;
  /** The directories below it that have credit, by their paths from it. */
  readonly borrowers: readonly string[];
  /** What may still be used below it without a word to the quotas above, which have been charged. */
  readonly credit: Usage | undefined;
}

type Pair = readonly [names: string, space: string];

interface Stored {
  readonly charged?: Pair | undefined;
  readonly borrowers?: readonly string[] | undefined;
  readonly credit?: Pair | undefined;
}

const fromPair = (pair: Pair | undefined) =>
  pair && { names: BigInt(pair[0]), space: BigInt(pair[1]) };
const toPair = (usage: Usage | undefined): Pair | undefined =>
  usage && [String(usage.names), String(usage.space)];

export function ledgerOf({ ledger }: Directory): Ledger {
  const { charged, borrowers = [], credit } = ledger === '' ? {} : (JSON.parse(ledger) as Stored);
  return { charged: fromPair(charged), borrowers, credit: fromPair(credit) };
}

export function formatLedger({ charged, borrowers, credit }: Ledger): string {
  const stored: Stored = {
    charged: toPair(charged),
    borrowers: borrowers.length > 0 ? borrowers : undefined,
    credit: toPair(credit),
  };
  return toAsciiJson(stored);
}
