import { readFileSync } from 'node:fs';

const MS_PER_TICK = 10;

/** Only Linux tells it finely enough. */
export const HAS_PROCESSOR_TIME = process.platform === 'linux';

/** What a process and its descendants, living or ended, have used. */
export function processorMs(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const ticks = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 15);
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
  const parts = [...ticks.map((each) => Number(each) * MS_PER_TICK), ...children.map(ofChild)];
  return parts.reduce((sum, each) => sum + each);
}

function ofChild(pid: string): number {
  try {
    return processorMs(Number(pid));
  } catch {
    // It has ended since it was listed.
    return 0;
  }
}
