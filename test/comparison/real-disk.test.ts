import { expect, test } from 'vitest';
import { checkOnRealDisk } from './real-disk.js';

test.runIf(process.platform === 'linux')('a directory on tmpfs is refused', async () => {
  await expect(checkOnRealDisk('/dev/shm')).rejects.toThrow('/dev/shm is kept in memory');
});
