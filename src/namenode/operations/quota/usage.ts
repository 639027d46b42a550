import type { Usage } from '../../../dbschema/ledger.js';
import type { Inode } from '../../../dbschema/rows.js';

export const NOTHING: Usage = { names: 0n, space: 0n };
export const ONE_NAME: Usage = { names: 1n, space: 0n };

export function plus(left: Usage, right: Usage): Usage {
  return { names: left.names + right.names, space: left.space + right.space };
}

export function minus(left: Usage, right: Usage): Usage {
  return { names: left.names - right.names, space: left.space - right.space };
}

/** Without what is in it, if it is a directory. */
export function ownUsage(inode: Inode): Usage {
  return inode.isDirectory ? ONE_NAME : { names: 1n, space: BigInt(inode.space) };
}
