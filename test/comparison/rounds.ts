/** Puts the same load on each contender in turn. */
import { userInfo } from 'node:os';
import { isRead, OPERATIONS, type Operation } from '../../src/bench/operations.js';
import { formatCount } from '../../src/bench/report-text.js';
import { Workspace, type Load } from '../../src/bench/workspace.js';
import type { Contender } from './contenders.js';
import { waitForQuiet } from './quiet.js';

export interface Plan {
  readonly load: Load;
  readonly signal: AbortSignal;
}

/** One contender's run of one operation. */
export interface Turn {
  readonly contender: string;
  readonly operation: Operation;
  readonly perSecond: number;
  /** The rate with the clock kept running until the database has every change. */
  readonly perSecondUntilFlushed: number;
  readonly p99Ms: number;
  /** Whether the machine was idle just before. Only measured turns wait for that. */
  readonly startedQuiet: boolean;
}

const TIMEOUT_MS = 120_000;

export function openWorkspace({ address }: Contender, load: Load): Promise<Workspace> {
  const server = { address, user: userInfo().username, parent: '/', timeoutMs: TIMEOUT_MS };
  return Workspace.create(server, load);
}

/** Throws if anything fails: a rate with errors in it compares with nothing. */
export async function runAndFlush(
  contender: Contender,
  workspace: Workspace,
  operation: Operation,
  signal: AbortSignal,
): Promise<Omit<Turn, 'startedQuiet'>> {
  const result = await workspace.run(operation, { signal });
  const answeredAt = performance.now();
  signal.throwIfAborted();
  if (result.errors > 0 || !result.latencyMs) {
    throw new Error(`${contender.name} failed ${result.errors} times: ${result.firstError}`);
  }
  await contender.catchUp();
  const flushSeconds = isRead(operation) ? 0 : (performance.now() - answeredAt) / 1000;
  return {
    contender: contender.name,
    operation,
    perSecond: result.perSecond,
    perSecondUntilFlushed: result.succeeded / (result.seconds + flushSeconds),
    p99Ms: result.latencyMs.p99,
  };
}

/**
 * Runs each operation on every contender before the next operation. It leaves the directories
 * that it made: removing them would give Banyan background work that no turn accounts for.
 */
export async function runRound(
  label: string,
  contenders: readonly Contender[],
  { load, signal }: Plan,
  isMeasured = true,
): Promise<Turn[]> {
  const workspaces = new Map<Contender, Workspace>();
  for (const contender of contenders) {
    workspaces.set(contender, await openWorkspace(contender, load));
    await contender.catchUp();
  }
  const turns: Turn[] = [];
  for (const operation of OPERATIONS) {
    for (const [contender, workspace] of workspaces) {
      const startedQuiet = isMeasured && (await waitForQuiet());
      const turn = await runAndFlush(contender, workspace, operation, signal);
      turns.push({ ...turn, startedQuiet });
      console.error(`${label}: ${contender.name} ${operation} ${formatCount(turn.perSecond)}/s`);
    }
  }
  return turns;
}

export async function warmUp(contender: Contender, rounds: number, plan: Plan): Promise<void> {
  for (let round = 1; round <= rounds; round++) {
    await runRound(`Warm-up ${round}`, [contender], plan, false);
  }
}
