import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { formatAddress, type Address } from '../../protocol/address.js';
import type { ProcessState, ProcessStatus, Role } from '../../proxy/admin-routes.js';
import { CLEAN_END } from '../processes/child.js';
import type { Launched } from '../processes/launched.js';

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5000;
/** A run that serves this long wipes out the failures before it. */
const STEADY_MS = 10_000;

export interface SupervisedOptions {
  readonly role: Role;
  readonly id: string;
  /** Is given the address of the run before, if there was one. */
  readonly launch: (previous: Address | undefined) => Launched | Promise<Launched>;
  readonly logger: Logger;
}

/** A child process that is started again whenever it ends, until it is told to stop. */
export class Supervised {
  private readonly stopping = new AbortController();
  private state: ProcessState = 'starting';
  private current: Launched | undefined;
  private address: Address | undefined;
  private restarts = 0;
  private keeping: Promise<void> | undefined;

  constructor(private readonly options: SupervisedOptions) {}

  /** Rejects if the first run ends before it serves. That one is not tried again. */
  start(): Promise<Address> {
    const first = this.launch();
    this.keeping = first.then(
      () => this.keepRunning(),
      () => undefined,
    );
    return first;
  }

  async stop(): Promise<void> {
    const { id, logger } = this.options;
    const { current, state } = this;
    this.stopping.abort();
    this.state = 'stopping';
    await current?.stop();
    await this.keeping;
    if (!current || state !== 'running') return;
    const end = await current.ended;
    if (end === CLEAN_END) logger.info(`Stopped ${id}`);
    else logger.warn(`While stopping, ${id} ${end}`);
  }

  async status(): Promise<ProcessStatus> {
    const { role, id } = this.options;
    const { current, state, address, restarts } = this;
    const answer = state === 'running' && current?.probe ? await current.probe() : {};
    return {
      role,
      id,
      pid: current?.pid ?? null,
      address: address ? formatAddress(address) : null,
      state: answer ? state : 'unresponsive',
      restarts,
      stats: answer?.stats,
    };
  }

  private async launch(): Promise<Address> {
    const { id, launch, logger } = this.options;
    this.state = 'starting';
    try {
      const run = await launch(this.address);
      this.current = run;
      if (this.stopping.signal.aborted) void run.stop();
      this.address = await run.ready;
      this.state = 'running';
      logger.info(`Started ${id} (pid ${String(run.pid)}) on ${formatAddress(this.address)}`);
      return this.address;
    } catch (cause) {
      throw new Error(`Cannot start ${id}: ${describeError(cause)}`, { cause });
    }
  }

  private async keepRunning(): Promise<void> {
    const { id, logger } = this.options;
    const { signal } = this.stopping;
    let failures = 0;
    let launchFailure: string | undefined;
    while (true) {
      const since = performance.now();
      const trouble = launchFailure ?? `${id} ${await this.current!.ended}`;
      this.current = undefined;
      if (signal.aborted) return;
      this.state = 'down';
      if (performance.now() - since > STEADY_MS) failures = 0;
      const delay = failures && Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** failures);
      failures++;
      logger.error(`${trouble} (restarting it ${delay ? `in ${delay} ms` : 'now'})`);
      const cancelled = delay > 0 && (await sleep(delay, false, { signal }).catch(() => true));
      if (cancelled) return;
      this.restarts++;
      launchFailure = await this.launch().then(() => undefined, describeError);
    }
  }
}
