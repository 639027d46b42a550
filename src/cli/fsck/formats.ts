/** A check's report, piece by piece, for people and for scripts. */
import { formatCount, formatTable } from '../../bench/report-text.js';
import { asOneLine } from '../../logging/logger.js';
import {
  BLOCK_CONDITIONS,
  type BlockEntry,
  type Entry,
  type Subject,
  type Summary,
  type Verdict,
} from '../../protocol/banyan/fsck-report.js';
import { formatSize } from '../../settings/units.js';

export interface Format {
  entry(entry: Entry): string;
  summary(summary: Summary): string;
  failure(message: string): string;
}

/** One document, written as it comes. It is whole even if the check fails. */
export function jsonFormat(path: string): Format {
  const opening = `{"path":${toJson(path)},"entries":[`;
  let isOpen = false;
  const close = (fields: object) => `${isOpen ? '\n' : opening}],${toJson(fields).slice(1)}\n`;
  return {
    entry(entry) {
      const before = isOpen ? ',' : opening;
      isOpen = true;
      return `${before}\n${toJson(entry)}`;
    },
    summary: (summary) => close({ ...summary, type: undefined }),
    failure: (error) => close({ status: 'incomplete', error }),
  };
}

/** JSON leaves some control characters as they are, and a terminal might obey those. */
function toJson(value: unknown): string {
  return asOneLine(JSON.stringify(value));
}

const VERDICTS: Record<Verdict, string> = {
  healthy: 'is HEALTHY',
  degraded: 'is DEGRADED, but nothing is lost',
  damaged: 'is DAMAGED',
  incomplete: 'could not be checked in full',
};

export function textFormat(path: string): Format {
  let hasEntries = false;
  return {
    entry(entry) {
      hasEntries = true;
      return `${asOneLine(lineOf(entry))}\n`;
    },
    summary(summary) {
      const verdict = asOneLine(`${path} ${VERDICTS[summary.status]}`);
      const parts = [totalsOf(summary), ...setAsideOf(summary), ...omissionOf(summary), verdict];
      return `${hasEntries ? '\n' : ''}${parts.join('\n\n')}\n`;
    },
    failure: () => '',
  };
}

function nameOf({ path, inodeId }: Subject): string {
  return path ?? `inode ${inodeId}`;
}

function lineOf(entry: Entry): string {
  switch (entry.type) {
    case 'warning':
      return `WARNING ${entry.message}`;
    case 'fault':
      return `${entry.kind.toUpperCase()} ${nameOf(entry)}: ${entry.detail}`;
    case 'ailment':
      return `${entry.kind.toUpperCase()} ${nameOf(entry)}: ${describeBlock(entry)}`;
    case 'set-aside': {
      const { kind, blockId, stamp, length, address } = entry;
      return `SET-ASIDE ${address}: blk_${blockId}_${stamp}, ${length} bytes, ${kind}`;
    }
    case 'directory':
      return `${nameOf(entry)} <dir>`;
    case 'file': {
      const { length, replication, blockCount, writer } = entry;
      const lease = writer === null ? '' : `, open by ${writer}`;
      const figures = `${length} bytes, replication ${replication}, ${blockCount} block(s)`;
      return `${nameOf(entry)} ${figures}${lease}`;
    }
    case 'block':
      return `  ${entry.ordinal}. ${entry.kind} ${describeBlock(entry)}`;
  }
}

function describeBlock({ blockId, stamp, length, live, wanted, locations }: BlockEntry): string {
  const replicas = live === null ? '' : `, ${live} of ${wanted} replicas`;
  const places = locations?.map(
    ({ address, rack, storageType, state }) => `${address} ${rack} ${storageType} ${state}`,
  );
  const where = places ? ` [${places.join(', ')}]` : '';
  return `blk_${blockId}_${stamp}, ${length} bytes${replicas}${where}`;
}

function totalsOf(summary: Summary): string {
  const breakDown = (title: string, counts: [string, number][]): [string, number][] => [
    [title, counts.reduce((sum, [, count]) => sum + count, 0)],
    ...counts.flatMap(([kind, count]): [string, number][] => (count ? [[`  ${kind}`, count]] : [])),
  ];
  const rows: [string, number][] = [
    ['Directories', summary.directories],
    ['Files', summary.files],
    ['  open', summary.openFiles],
    ['Bytes', summary.bytes],
    ...breakDown(
      'Blocks',
      BLOCK_CONDITIONS.map((condition) => [condition, summary.blocks[condition]]),
    ),
    ['Corrupt replicas', summary.corruptReplicas],
    ...breakDown('Faults of the tree', Object.entries(summary.faults)),
  ];
  return formatTable(rows.map(([label, count]) => [label, formatCount(count)]));
}

function setAsideOf({ setAside }: Summary): string[] {
  if (!setAside?.length) return [];
  const rows = setAside.map(({ kind, datanode, address, replicas, bytes }) =>
    [kind, datanode, address, formatCount(replicas), formatSize(bytes)].map(asOneLine),
  );
  return [formatTable([['SET ASIDE', 'DATANODE', 'ADDRESS', 'REPLICAS', 'SIZE'], ...rows], 3)];
}

function omissionOf({ unnamed }: Summary): string[] {
  if (unnamed === 0) return [];
  return [`Findings that are counted but not named: ${formatCount(unnamed)}. See --limit.`];
}
