/** HDFS's storage policies. Their ids are stored with inodes. */
import type { StorageType } from '../protocol/messages/blocks.js';
import type { ValueOf } from '../protocol/schema.js';

type Medium = ValueOf<typeof StorageType>;

export interface StoragePolicy {
  readonly id: number;
  readonly name: string;
  /** For the first replica, the second and so on. The last one holds for all the rest. */
  readonly types: readonly Medium[];
  /** What to use when a type has no room: for a new block, and for a later copy. */
  readonly creationFallbacks: readonly Medium[];
  readonly repairFallbacks: readonly Medium[];
}

function policy(
  id: number,
  name: string,
  types: Medium[],
  creationFallbacks: Medium[],
  repairFallbacks = creationFallbacks,
): StoragePolicy {
  return { id, name, types, creationFallbacks, repairFallbacks };
}

/** Stands for "as the directory above". */
export const NO_POLICY = 0;

export const HOT = policy(7, 'HOT', ['DISK'], [], ['ARCHIVE']);

/** A file gets it only when it is created, from its directory or its writer, and then keeps it. */
export const LAZY_PERSIST = policy(15, 'LAZY_PERSIST', ['RAM_DISK', 'DISK'], ['DISK']);

export const STORAGE_POLICIES: readonly StoragePolicy[] = [
  policy(1, 'PROVIDED', ['PROVIDED', 'DISK'], ['PROVIDED', 'DISK']),
  policy(2, 'COLD', ['ARCHIVE'], []),
  policy(5, 'WARM', ['DISK', 'ARCHIVE'], ['DISK', 'ARCHIVE']),
  HOT,
  policy(10, 'ONE_SSD', ['SSD', 'DISK'], ['SSD', 'DISK']),
  policy(12, 'ALL_SSD', ['SSD'], ['DISK']),
  policy(14, 'ALL_NVDIMM', ['NVDIMM'], ['DISK']),
  LAZY_PERSIST,
];

export function policyWithId(id: number): StoragePolicy {
  return STORAGE_POLICIES.find((each) => each.id === id) ?? HOT;
}

export function policyNamed(name: string): StoragePolicy | undefined {
  return STORAGE_POLICIES.find((each) => each.name === name.toUpperCase());
}

/** The policy of the last of these inodes, which lead down to it from the root. */
export function inheritedPolicy(inodes: readonly { readonly storagePolicy: number }[]): number {
  for (let depth = inodes.length - 1; depth >= 0; depth--) {
    const { storagePolicy } = inodes[depth]!;
    if (storagePolicy !== NO_POLICY) return storagePolicy;
  }
  return NO_POLICY;
}

/** The type of each replica. Memory is left out: a DataNode decides for itself when to use that. */
export function typesOf({ types }: StoragePolicy, replication: number): string[] {
  const lasting = types.filter((type) => type !== 'RAM_DISK');
  return Array.from({ length: replication }, (_, index) => lasting[index] ?? lasting.at(-1)!);
}

/** `types`, less one entry for each of `taken`. */
export function without(types: readonly string[], taken: readonly string[]): string[] {
  const rest = [...types];
  for (const type of taken) if (rest.includes(type)) rest.splice(rest.indexOf(type), 1);
  return rest;
}
