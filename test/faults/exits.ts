/** Tells the ends of processes that faults account for from those that they do not. */
import { CLEAN_END } from '../../src/cli/processes/child.js';
import { BLOCK_MANAGER_LEASE, leaseNameOf } from '../../src/dbschema/process-leases.js';

export interface Exit {
  readonly id: string;
  /** In the supervisor's words, such as "was killed by SIGKILL" or "exited with code 1: cause". */
  readonly end: string;
  readonly hadServed: boolean;
}

/** A process that the injector has told to end. */
export interface Victim {
  readonly id: string;
  readonly signals: ReadonlySet<NodeJS.Signals>;
}

const RESTART = /^\S+ ERROR supervisor: (.*) \(restarting it (?:now|in \d+ ms)\)$/gm;
const FAILED_START = /^Cannot start (\S+): (?:It (.*)|(.*))$/;

export function exitsInSupervisorLog(log: string): Exit[] {
  return Array.from(log.matchAll(RESTART), ([, trouble]) => {
    const failedStart = FAILED_START.exec(trouble);
    if (failedStart) {
      const [, id, end, cause] = failedStart;
      return { id, end: end ?? `exited with code 1: ${cause}`, hadServed: false };
    }
    const [id, ...words] = trouble.split(' ');
    return { id, end: words.join(' '), hadServed: true };
  });
}

/** The only causes for which a process may end by itself: it has learnt that it was replaced. */
function legitimateCausesFor(id: string) {
  const lostLease = (name: string) => `Another process has taken over the lease of the ${name}`;
  if (id.startsWith('bm')) return [lostLease(BLOCK_MANAGER_LEASE)];
  if (!id.startsWith('nn')) return [];
  return [lostLease(leaseNameOf(id)), `Another process has taken over as ${id} from epoch \\d+`];
}

function isLegitimate({ id, end }: Exit) {
  // A signal may catch it between its last words and its exit.
  const manner = '(?:exited with code 1|was killed by SIGKILL|was killed by SIGTERM)';
  return legitimateCausesFor(id).some((cause) => new RegExp(`^${manner}: ${cause}$`).test(end));
}

function accountsFor({ id, signals }: Victim, exit: Exit) {
  if (exit.id !== id) return false;
  if (exit.end === 'was killed by SIGKILL') return signals.has('SIGKILL');
  // One that has only just been launched has no handler yet.
  const wasTooEarly = exit.end === 'was killed by SIGTERM' && !exit.hadServed;
  return signals.has('SIGTERM') && (exit.end === CLEAN_END || wasTooEarly);
}

/** Each victim accounts for one exit. */
function unexplained(exits: readonly Exit[], victims: readonly Victim[]) {
  const unused = new Set(victims);
  return exits.filter((exit) => {
    const victim = [...unused].find((each) => accountsFor(each, exit));
    unused.delete(victim);
    return !victim && !isLegitimate(exit);
  });
}

/** If the ends that it has brought about go unseen, the suite is blind to others too. */
function unseen(exits: readonly Exit[], victims: readonly Victim[]) {
  const ids = new Set(victims.map(({ id }) => id));
  const countOf = (id: string, all: readonly { id: string }[]) =>
    all.filter((each) => each.id === id).length;
  return [...ids].filter((id) => countOf(id, exits) < countOf(id, victims));
}

export function problemsWithExits(exits: readonly Exit[], victims: readonly Victim[]) {
  return [
    ...unexplained(exits, victims).map(({ id, end }) => `A process ended wrongly: ${id} ${end}`),
    ...unseen(exits, victims).map((id) => `${id} was told to end, and was not seen to`),
  ];
}
