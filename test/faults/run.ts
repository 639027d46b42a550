import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../src/logging/errors.js';
import { Random } from '../support/random.js';
import { Clients } from './clients.js';
import type { Cluster } from './cluster.js';
import { DataFiles } from './data-files.js';
import { expectHealthy, readEverything } from './end-state.js';
import { History } from './history.js';
import { Injector } from './injector.js';
import { addMounts, gatherMounts } from './mounts.js';
import { namespaceOf, type Namespace } from './namespace.js';
import { persistently } from './persistently.js';
import { drawSchedule, type Fault } from './schedule.js';
import type { Servers } from './servers.js';
import { shapeOf } from './shapes.js';
import { PATIENCE_MS } from './transports.js';
import type { Observations } from './verdict.js';

/** A step that has run out of patience gets this long to say why. */
const LAST_WORDS_MS = 5000;
/** Faults wait for the first number of changes, and the clients go on until the second. */
const CHANGES = { beforeFaults: 30, inAll: 150 };

/** One seed: its mounts, clients and faults. It leaves the cluster fit for another. */
class Run {
  private readonly namespace: Namespace;
  private readonly schedule: readonly Fault[];
  private readonly history = new History();
  private readonly clients: Clients;
  private readonly files: DataFiles;
  private readonly injector: Injector;
  private readonly steps: Observations['steps'] = [];

  constructor(
    private readonly seed: number,
    private readonly cluster: Cluster,
    servers: Servers,
  ) {
    const random = new Random(seed).fork();
    this.namespace = namespaceOf(seed);
    this.schedule = drawSchedule(random.fork(), shapeOf(seed).kind, this.namespace);
    this.clients = new Clients(cluster, this.namespace.groups, this.history, random.fork());
    this.files = new DataFiles(this.namespace.data, random.fork());
    this.injector = new Injector({
      cluster,
      servers,
      now: this.history.now,
      watch: (fault) => this.clients.surround(fault),
    });
  }

  async observe(): Promise<Observations> {
    const { seed, schedule, history, steps, injector, files, cluster, clients } = this;
    try {
      await this.exercise();
      const { events, victims } = injector;
      const { log, exits } = cluster.takeRecord();
      return { seed, schedule, history, steps, events, victims, files: files.count, log, exits };
    } finally {
      clients.close();
      await files.close();
    }
  }

  private async exercise() {
    const { cluster, history, clients, files, injector } = this;
    if (!(await this.step('Starting', (signal) => this.start(signal)))) return;
    if (!(await this.step('The schedule', () => injector.run(this.schedule)))) return;
    const [isServing] = await Promise.all([
      this.step('Answering the last calls', async (signal) => {
        await this.awaitChanges(CHANGES.inAll, signal).finally(() => clients.stop());
      }),
      this.step('Writing files', () => files.stop()),
      this.step('Stopping at SIGTERM', (signal) => injector.awaitExits(signal)),
    ]);
    if (!isServing) return;
    await this.step('The final read', async (signal) => {
      await readEverything(cluster, this.namespace.groups, history, signal);
      await gatherMounts(cluster, signal);
      await readEverything(cluster, this.namespace.groups, history, signal);
    });
    await this.step('Reading files', () => files.verify());
    await this.step('The final check', (signal) => expectHealthy(cluster, signal));
    await this.step('Removing files', () => files.remove());
  }

  private async start(signal: AbortSignal) {
    const { cluster } = this;
    await addMounts(cluster, this.namespace.mounts, signal);
    await this.files.start(cluster.proxies.at(-1));
    await this.clients.start();
    await this.awaitChanges(CHANGES.beforeFaults, signal);
  }

  private awaitChanges(wanted: number, signal: AbortSignal) {
    return persistently(() => {
      const { length } = this.history.changes;
      if (length < wanted) throw new Error(`only ${length} of ${wanted} changes were made`);
    }, signal);
  }

  /** Returns whether it worked. A cluster that does not serve again fails here. */
  private async step(name: string, work: (signal: AbortSignal) => Promise<unknown>) {
    const hung = sleep(PATIENCE_MS + LAST_WORDS_MS, undefined, { ref: false }).then(() => {
      throw new Error(`it took more than ${PATIENCE_MS / 1000} s`);
    });
    const start = this.history.now();
    const working = Promise.race([work(AbortSignal.timeout(PATIENCE_MS)), hung]);
    const failure = await working.then(() => undefined, describeError);
    this.steps.push({ name, start, end: this.history.now(), failure });
    return failure === undefined;
  }
}

export function runSeed(seed: number, cluster: Cluster, servers: Servers) {
  return new Run(seed, cluster, servers).observe();
}
