import { NAMENODES } from './cluster.js';

/** The mount that a NameNode, given by its index, has at first. */
export function mountIn(group: string, namenode: number) {
  return `${group}/m${namenode + 1}`;
}

export function groupOf(path: string) {
  return `/${path.split('/')[1]}`;
}

/**
 * The paths that a seed's clients contend for. Each group is a top-level directory with a mount for
 * each NameNode. No call spans groups, so the checker can take them one at a time.
 */
export function namespaceOf(seed: number) {
  const groups = ['a', 'b', 'c'].map((letter) => `/${seed}${letter}`);
  /** It is like a group, but holds the files with real bytes. */
  const data = `/${seed}data`;
  const mounts = [...groups, data].flatMap((group) =>
    NAMENODES.map((namenode, index) => ({ path: mountIn(group, index), namenode })),
  );
  return { groups, data, mounts };
}

export type Namespace = ReturnType<typeof namespaceOf>;
