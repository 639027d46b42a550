/** What the frames of a backup hold: a manifest; for each table its columns and its rows; an end. */
import type { Table } from '../dbschema/table-copies.js';
import { BadBackupError, decodeFrames, type Frame } from './frames.js';

export interface Manifest {
  readonly clusterId: string;
  readonly schemaVersion: number;
  /** By the database's clock, in milliseconds since 1970. */
  readonly takenAt: number;
}

export interface BackupSummary extends Manifest {
  /** By table. */
  readonly rows: Readonly<Record<string, number>>;
}

export interface BackupVisitor {
  manifest?(manifest: Manifest): Promise<void>;
  table?(table: Table): Promise<void>;
  /** Whole lines, in the text format of PostgreSQL's COPY. */
  rows?(table: Table, lines: Buffer): Promise<void>;
}

const KINDS = { manifest: 'M', table: 'T', rows: 'R', end: 'E' } as const;
const ROWS_FRAME_BYTES = 512 * 1024;
const NEWLINE = 0x0a;

function jsonFrame(kind: string, value: object): Frame {
  return { kind, content: Buffer.from(JSON.stringify(value)) };
}

/** `linesOf` may cut a table's lines anywhere. */
export async function* framesOf(
  manifest: Manifest,
  tables: readonly Table[],
  linesOf: (table: Table) => AsyncIterable<Buffer>,
): AsyncGenerator<Frame> {
  yield jsonFrame(KINDS.manifest, manifest);
  for (const table of tables) {
    yield jsonFrame(KINDS.table, table);
    for await (const content of inWholeLines(linesOf(table))) yield { kind: KINDS.rows, content };
  }
  yield jsonFrame(KINDS.end, {});
}

async function* inWholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let gathered: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    const cut = size < ROWS_FRAME_BYTES ? 0 : chunk.lastIndexOf(NEWLINE) + 1;
    if (cut === 0) {
      gathered.push(chunk);
    } else {
      yield Buffer.concat([...gathered, chunk.subarray(0, cut)]);
      gathered = [chunk.subarray(cut)];
      size = chunk.length - cut;
    }
  }
  if (size > 0) yield Buffer.concat(gathered);
}

/** Reads a backup to its end. Only then is it known to be whole; if not, it throws. */
export async function readBackup(
  bytes: AsyncIterable<Buffer>,
  visitor: BackupVisitor = {},
): Promise<BackupSummary> {
  let manifest: Manifest | undefined;
  let table: Table | undefined;
  let summary: BackupSummary | undefined;
  const rows = new Map<string, number>();
  for await (const { kind, content } of decodeFrames(bytes)) {
    if (summary) throw new BadBackupError('The backup goes on after its end');
    if (kind === KINDS.manifest && !manifest) {
      manifest = parse(content, isManifest) as Manifest;
      await visitor.manifest?.(manifest);
    } else if (kind === KINDS.table && manifest) {
      table = parse(content, isTable) as Table;
      rows.set(table.name, 0);
      await visitor.table?.(table);
    } else if (kind === KINDS.rows && table) {
      rows.set(table.name, rows.get(table.name)! + countLines(content));
      await visitor.rows?.(table, content);
    } else if (kind === KINDS.end && manifest) {
      summary = { ...manifest, rows: Object.fromEntries(rows) };
    } else {
      throw new BadBackupError(`The backup has a frame of kind ${kind} where none can be`);
    }
  }
  if (!summary) throw new BadBackupError('The backup is cut short: it lacks its end');
  return summary;
}

function countLines(lines: Buffer): number {
  let count = 0;
  for (let at = lines.indexOf(NEWLINE); at >= 0; at = lines.indexOf(NEWLINE, at + 1)) count++;
  return count;
}

function isManifest({ clusterId, schemaVersion, takenAt }: Record<string, unknown>): boolean {
  const counts = [schemaVersion, takenAt];
  return (
    typeof clusterId === 'string' &&
    counts.every((count) => Number.isSafeInteger(count) && Number(count) > 0)
  );
}

function isTable({ name, columns }: Record<string, unknown>): boolean {
  return (
    Array.isArray(columns) &&
    [name, ...(columns as unknown[])].every((each) => typeof each === 'string')
  );
}

function parse(content: Buffer, isValid: (value: Record<string, unknown>) => boolean): unknown {
  try {
    const value = JSON.parse(content.toString()) as Record<string, unknown>;
    if (isValid(value)) return value;
  } catch {
    // It is refused below, like JSON of the wrong shape.
  }
  throw new BadBackupError('The backup has a description that makes no sense');
}
