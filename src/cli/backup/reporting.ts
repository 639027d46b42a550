import type { BackupSummary } from '../../backup/contents.js';
import { formatCount } from '../../bench/report-text.js';
import { asOneLine } from '../../logging/logger.js';
import { ProgressLine } from '../progress-line.js';

export function describeBackup({ clusterId, takenAt, rows }: BackupSummary): string {
  const { inodes = 0, blocks = 0 } = rows;
  return (
    `the cluster ${asOneLine(clusterId)} as of ${new Date(takenAt).toISOString()}: ` +
    `${formatCount(inodes)} files and directories, ${formatCount(blocks)} blocks`
  );
}

export async function* withProgress(
  verb: string,
  pieces: AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  const line = new ProgressLine();
  let bytes = 0;
  try {
    for await (const piece of pieces) {
      bytes += piece.length;
      line.show(`${verb} ${formatCount(Math.floor(bytes / 2 ** 20))} MiB`);
      yield piece;
    }
  } finally {
    line.clear();
  }
}
