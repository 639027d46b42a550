import { setTimeout as sleep } from 'node:timers/promises';
import { processTree, signalAll, stillAlive } from '../support/process-tree.js';
import type { Cluster } from './cluster.js';
import type { Victim } from './exits.js';
import { moveMount } from './mounts.js';
import { persistently } from './persistently.js';
import type { Fault } from './schedule.js';
import type { Servers } from './servers.js';
import { PATIENCE_MS } from './transports.js';

type Mend = () => unknown;

/** What really happened, by the history's clock and by that of the logs. */
export interface FaultEvent {
  readonly fault: Fault;
  readonly what: 'began' | 'ended' | 'asked' | 'moved';
  readonly at: number;
  readonly time: Date;
}

export interface InjectorParts {
  readonly cluster: Cluster;
  readonly servers: Servers;
  /** The history's clock. */
  readonly now: () => number;
  /** Is awaited just before a fault begins, and its result just before the fault ends. */
  readonly watch: (fault: Fault) => Promise<() => Promise<void>>;
}

/** Carries out a schedule. */
export class Injector {
  readonly events: FaultEvent[] = [];
  private readonly turns = new Map<string, Promise<unknown>>();
  private readonly victimsByPid = new Map<number, Victim>();

  constructor(private readonly parts: InjectorParts) {}

  get victims() {
    return [...this.victimsByPid.values()];
  }

  /** Resolves once every fault has been mended, and rejects if one could not be brought about. */
  async run(faults: readonly Fault[]) {
    const outcomes = await Promise.allSettled(faults.map((fault) => this.carryOut(fault)));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  /** Resolves once every process that was told to stop has done so. */
  awaitExits(signal: AbortSignal) {
    return persistently(() => {
      const [pid] = stillAlive([...this.victimsByPid.keys()]);
      if (pid) throw new Error(`process ${pid} is still running`);
    }, signal);
  }

  private note(fault: Fault, what: FaultEvent['what']) {
    this.events.push({ fault, what, at: this.parts.now(), time: new Date() });
  }

  private async carryOut(fault: Fault) {
    await sleep(fault.at);
    if (fault.action === 'move') return this.move(fault);
    // A fault can run late, and the next of its kind on the same target then waits.
    const key = `${fault.target} ${'links' in fault}`;
    const turn = Promise.resolve(this.turns.get(key)).then(() => this.inflict(fault));
    this.turns.set(key, turn);
    await turn;
  }

  /** A fault may well get it refused, or leave it in doubt, so it is repeated. */
  private async move(fault: Fault & { action: 'move' }) {
    this.note(fault, 'asked');
    await moveMount(this.parts.cluster, fault.target, fault.to, AbortSignal.timeout(PATIENCE_MS));
    this.note(fault, 'moved');
  }

  private async inflict(fault: Fault) {
    const beforeEnd = await this.parts.watch(fault);
    const mend = await this.begin(fault);
    this.note(fault, 'began');
    await sleep(fault.lasts);
    await beforeEnd().finally(mend);
    this.note(fault, 'ended');
  }

  private async begin(fault: Fault): Promise<Mend> {
    const { cluster, servers } = this.parts;
    const { target, action } = fault;
    if ('links' in fault) {
      const relays = fault.links.map((name) => cluster.link(target, name));
      for (const relay of relays) relay.break(fault.action);
      return () => relays.forEach((relay) => relay.mend());
    }
    if (action === 'pause') {
      const pids = await this.freeze(target);
      return () => signalAll(pids, 'SIGCONT');
    }
    if (target === 'zookeeper') {
      const { zooKeeper } = servers;
      await (action === 'expire' ? zooKeeper.expireSessions() : zooKeeper.stop());
      return () => zooKeeper.start();
    }
    if (target === 'postgres') {
      // At SIGTERM it would wait for its clients to leave.
      if (action === 'terminate') signalAll([servers.postgresPid], 'SIGINT');
      else signalAll(await this.freeze(target), 'SIGKILL');
      return () => servers.startPostgres();
    }
    const pid = await cluster.pidOf(target);
    const signal = action === 'kill' ? 'SIGKILL' : 'SIGTERM';
    const earlier = this.victimsByPid.get(pid)?.signals ?? [];
    this.victimsByPid.set(pid, { id: target, signals: new Set([...earlier, signal]) });
    signalAll([pid], signal);
    return cluster.keepDown(target);
  }

  /** Stops a process first, so that it has no more children than those that are found. */
  private async freeze(target: string) {
    const { cluster, servers } = this.parts;
    const pid =
      { postgres: servers.postgresPid, zookeeper: servers.zooKeeper.pid }[target] ??
      (await cluster.pidOf(target));
    signalAll([pid], 'SIGSTOP');
    const pids = processTree(pid);
    signalAll(pids, 'SIGSTOP');
    return pids;
  }
}
