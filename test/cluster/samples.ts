import { MAX_MOUNTS, MAX_MOUNT_PATH_BYTES } from '../../src/cluster/mount-changes.js';

export function member(id: string, port = 8020, role = 'namenode') {
  return { role, id, address: { host: '127.0.0.1', port }, pid: port };
}

export function table(version: number, owner = 'nn1') {
  const mounts = [
    { path: '/', namenode: 'nn1' },
    { path: '/données', namenode: owner },
  ];
  return { version, mounts };
}

/** As many mounts as there may be, with the longest paths and ids, which JSON would escape. */
export function largestTable() {
  const namenode = 'n'.repeat(64);
  const paths = Array.from({ length: MAX_MOUNTS - 1 }, (_, index) =>
    `/${String(index).padStart(4, '0')}`.padEnd(MAX_MOUNT_PATH_BYTES, '"'),
  );
  return { version: 2 ** 53 - 1, mounts: ['/', ...paths].map((path) => ({ path, namenode })) };
}
