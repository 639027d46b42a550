import {
  BLOCK_CONDITIONS,
  type BlockEntry,
  type CheckRequest,
  type Entry,
  type Finding,
  type SetAsideReplica,
  type SetAsideTotal,
  type Summary,
  type Totals,
  type Verdict,
} from '../../protocol/banyan/fsck-report.js';
import type { Registry } from '../nodes/registry.js';
import { isAlarming, LOSSES, placesOf, WEAKNESSES, type JudgedBlock } from './conditions.js';
import type { Inspected } from './inspection.js';

/** Counts what a check meets, and picks the entries that its caller has asked for. */
export class Report {
  private readonly beganAt = performance.now();
  private readonly findingsByKind = new Map<string, number>();
  private readonly setAside = new Map<string, SetAsideTotal>();
  private readonly totals: Totals = {
    directories: 0,
    files: 0,
    openFiles: 0,
    bytes: 0,
    blocks: Object.fromEntries(BLOCK_CONDITIONS.map((each) => [each, 0])) as Totals['blocks'],
    corruptReplicas: 0,
    faults: {},
    unnamed: 0,
  };

  constructor(
    private readonly request: CheckRequest,
    private readonly registry: Registry,
  ) {}

  *addInode(inspected: Inspected): Generator<Entry> {
    const { inode, path, breaches, blocks } = inspected;
    const { totals } = this;
    const { list, openOnly } = this.request;
    const subject = { inodeId: inode.id, path };
    const isListed = openOnly ? !inode.isDirectory && inode.lease !== null : list !== undefined;
    if (inode.isDirectory) {
      totals.directories++;
      if (isListed) yield { type: 'directory', ...subject };
    } else {
      const { length, replication, blockCount, lease } = inode;
      totals.files++;
      totals.bytes += length;
      if (lease) totals.openFiles++;
      const writer = lease?.holder ?? null;
      if (isListed) yield { type: 'file', ...subject, length, replication, blockCount, writer };
    }
    if (isListed && (list === 'blocks' || list === 'locations')) {
      for (const judged of blocks) yield this.entryOf('block', inspected, judged);
    }
    for (const breach of breaches) yield* this.addFinding({ type: 'fault', ...subject, ...breach });
    for (const judged of blocks) {
      totals.blocks[judged.condition]++;
      totals.corruptReplicas += judged.health?.corrupt.length ?? 0;
      if (isAlarming(judged.condition) || ['excess', 'recovering'].includes(judged.condition)) {
        yield* this.addFinding(this.entryOf('ailment', inspected, judged));
      }
    }
  }

  *addFinding(finding: Finding): Generator<Entry> {
    const { faults } = this.totals;
    if (finding.type === 'fault') faults[finding.kind] = (faults[finding.kind] ?? 0) + 1;
    if (finding.type === 'set-aside') this.countSetAside(finding);
    const earlier = this.findingsByKind.get(finding.kind) ?? 0;
    this.findingsByKind.set(finding.kind, earlier + 1);
    if (earlier < (this.request.limit ?? Infinity)) yield finding;
    else this.totals.unnamed++;
  }

  summarize({ isWhole, isComplete }: { isWhole: boolean; isComplete: boolean }): Summary {
    return {
      type: 'summary',
      status: this.verdict(isComplete),
      ...this.totals,
      setAside: isWhole ? [...this.setAside.values()] : null,
      seconds: Math.round(performance.now() - this.beganAt) / 1000,
    };
  }

  private verdict(isComplete: boolean): Verdict {
    const { blocks, faults } = this.totals;
    if (Object.keys(faults).length > 0 || LOSSES.some((each) => blocks[each] > 0)) return 'damaged';
    if (!isComplete) return 'incomplete';
    const isWeak = this.setAside.size > 0 || WEAKNESSES.some((each) => blocks[each] > 0);
    return isWeak ? 'degraded' : 'healthy';
  }

  private countSetAside({ kind, datanode, address, length }: SetAsideReplica): void {
    const key = `${kind} ${datanode}`;
    const total = this.setAside.get(key) ?? { kind, datanode, address, replicas: 0, bytes: 0 };
    total.replicas++;
    total.bytes += length;
    this.setAside.set(key, total);
  }

  private entryOf(type: BlockEntry['type'], file: Inspected, judged: JudgedBlock): BlockEntry {
    const { inode, path } = file;
    const { block, condition, health } = judged;
    const wantsPlaces = this.request.list === 'locations';
    return {
      type,
      inodeId: inode.id,
      path,
      kind: condition,
      blockId: String(block.id),
      ordinal: block.ordinal,
      stamp: block.stamp,
      length: block.length,
      live: health?.live.length ?? null,
      wanted: health?.wanted ?? (inode.isDirectory ? 0 : inode.replication),
      locations: wantsPlaces ? placesOf(judged, this.registry.directory) : undefined,
    };
  }
}
