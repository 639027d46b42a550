/** The two servers under comparison, behind one interface. */
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readClusterStatus } from '../../src/cli/cluster-access.js';
import type { NameNodeStats } from '../../src/namenode/namenode.js';
import type { Address } from '../../src/protocol/address.js';
import { Child, runToSuccess } from '../hadoop/child.js';
import { startHadoopNameNode, tunedNameNode } from '../hadoop/daemons.js';
import { PROJECT_ROOT } from '../hadoop/project-root.js';

export interface Contender {
  readonly name: string;
  readonly address: Address;
  /** Waits until every acknowledged change is in the database, if there is one. */
  catchUp(): Promise<void>;
  /** Stops it and removes its data. */
  stop(): Promise<void>;
}

export interface Banyan extends Contender {
  readonly dataDir: string;
  nameNodeResidentBytes(): Promise<number>;
  /** How many files and directories the NameNode has in its cache. */
  cachedRows(): Promise<number | undefined>;
}

const START_TIMEOUT_MS = 120_000;
const FLUSH_TIMEOUT_MS = 300_000;
const FLUSH_POLL_MS = 20;

export async function startHdfs(parentDirectory: string, handlers: number): Promise<Contender> {
  const nameNode = await startHadoopNameNode({ ...tunedNameNode(handlers), parentDirectory });
  return {
    name: `HDFS (${handlers} handlers)`,
    address: nameNode.address,
    catchUp: () => Promise.resolve(),
    stop: () => nameNode.stop(),
  };
}

/** What `banyan status --json` shows, without the cost of starting a process for each look. */
async function readNameNodes(dataDir: string, mayDie = false) {
  const { processes } = await readClusterStatus({ dataDir });
  return processes
    .filter(({ role }) => role === 'namenode')
    .map(({ id, pid, restarts, stats }) => {
      if (!mayDie && (!pid || restarts > 0)) throw new Error(`Banyan's NameNode ${id} died`);
      return { pid, stats: stats as Partial<NameNodeStats> | undefined };
    });
}

async function waitForFlush(dataDir: string, mayDie: boolean): Promise<void> {
  const deadline = performance.now() + FLUSH_TIMEOUT_MS;
  while (performance.now() < deadline) {
    const nameNodes = await readNameNodes(dataDir, mayDie);
    if (nameNodes.every(({ stats }) => stats?.unflushedBytes === 0)) return;
    if (nameNodes.some(({ stats }) => stats && stats.unflushedBytes === undefined)) {
      throw new Error("Banyan's status has no unflushedBytes");
    }
    await sleep(FLUSH_POLL_MS);
  }
  throw new Error(`Banyan's flush did not catch up within ${FLUSH_TIMEOUT_MS} ms`);
}

export async function residentBytes(pid: number): Promise<number> {
  const ps = { name: 'ps', command: 'ps', args: ['-o', 'rss=', '-p', String(pid)] };
  return Number((await runToSuccess(ps, 10_000)).stdout) * 1024;
}

export async function startBanyan(
  parentDirectory: string,
  nameNodes = 1,
  flags: readonly string[] = [],
  { mayDie = false } = {},
): Promise<Banyan> {
  const dataDir = await mkdtemp(join(parentDirectory, 'banyan-'));
  const binary = join(PROJECT_ROOT, 'dist', 'cli', 'main.js');
  const ports = ['--port', '0', '--http-port', '0'];
  const args = [binary, 'start', '--data-dir', dataDir, '--namenodes', `${nameNodes}`, ...ports];
  args.push(...flags);
  const supervisor = new Child({ name: 'banyan start', command: process.execPath, args });
  const stop = async () => {
    await supervisor.stop();
    await rm(dataDir, { recursive: true, force: true });
  };
  try {
    const ready = /ready.*hdfs:\/\/127\.0\.0\.1:(\d+)\s/;
    const [, port] = await supervisor.waitForLog(ready, START_TIMEOUT_MS);
    return {
      name: 'Banyan',
      dataDir,
      address: { host: '127.0.0.1', port: Number(port) },
      catchUp: () => waitForFlush(dataDir, mayDie),
      nameNodeResidentBytes: async () => residentBytes((await readNameNodes(dataDir))[0]!.pid!),
      cachedRows: async () => (await readNameNodes(dataDir))[0]!.stats?.cachedRows,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
