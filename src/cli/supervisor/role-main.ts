/** The program of a role's process, which obeys the supervisor and never outlives it. */
import { describeError } from '../../logging/errors.js';
import { createLogger } from '../../logging/logger.js';
import { STOP_SIGNALS, surviveLostOutput } from '../processes/daemon.js';
import type { Order, Report, RolePlan } from './messages.js';
import { startRole, type RunningRole } from './roles.js';

let running: RunningRole | undefined;
let closing: Promise<void> | undefined;

function report(message: Report, afterwards?: () => void): void {
  process.send!(message, undefined, undefined, () => afterwards?.());
}

/** The supervisor logs the cause, or ends the whole start with it. */
function fail(error: unknown): void {
  report({ type: 'failed', cause: describeError(error) }, () => process.exit(1));
}

async function start(plan: RolePlan): Promise<void> {
  running = await startRole(plan, createLogger(plan.id));
  void running.failure?.then(fail);
  report({ type: 'ready', address: running.address });
}

/** Every role recovers from a crash, so one that is still starting may simply exit. */
function stop(): void {
  if (!running) process.exit(0);
  closing ??= running.close().then(() => process.exit(0), fail);
}

surviveLostOutput();
for (const signal of STOP_SIGNALS) process.on(signal, stop);
// With no flush: the next start may already be waiting for our locks and ports.
process.on('disconnect', () => process.exit(1));
if (!process.connected) process.exit(1);

process.on('message', (order: Order) => {
  if (order.type === 'start') start(order.plan).catch(fail);
  else if (order.type === 'probe') report({ type: 'alive', stats: running?.stats?.() });
  else stop();
});
