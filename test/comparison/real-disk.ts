import { statfs } from 'node:fs/promises';

/** Linux's magic numbers for tmpfs and ramfs. */
const IN_MEMORY = [0x01021994, 0x858458f6];

/** A sync costs nothing in memory, so figures from there say nothing about durable writes. */
export async function checkOnRealDisk(directory: string): Promise<void> {
  if (!IN_MEMORY.includes((await statfs(directory)).type)) return;
  throw new Error(`${directory} is kept in memory: name a real disk with --directory`);
}
