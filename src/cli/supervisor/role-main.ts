/** The program of a role's process, which obeys the supervisor and never outlives it. */
import type { Coordination } from '../../cluster/coordination.js';
import { describeError } from '../../logging/errors.js';
import { createLogger, type Logger } from '../../logging/logger.js';
import { STOP_SIGNALS, surviveLostOutput } from '../processes/daemon.js';
import { startMember, type RunningMember } from '../roles/membership.js';
import { joinHub, type HubNews } from './hub-channel.js';
import type { Launch, Order, Report } from './messages.js';

let running: RunningMember | undefined;
let closing: Promise<void> | undefined;

function report(message: Report, afterwards?: () => void): void {
  process.send!(message, undefined, undefined, () => afterwards?.());
}

/** The supervisor logs the cause, or ends the whole start with it. */
function fail(error: unknown): void {
  report({ type: 'failed', cause: describeError(error) }, () => process.exit(1));
}

async function connect({ zooKeeper }: Launch, logger: Logger): Promise<Coordination> {
  if (!zooKeeper) return joinHub();
  const { connectToZooKeeper } = await import('../../cluster/zookeeper/link.js');
  return connectToZooKeeper({ ...zooKeeper, logger });
}

async function start(launch: Launch): Promise<void> {
  const logger = createLogger(launch.plan.id);
  running = await startMember(launch.plan, await connect(launch, logger), logger);
  void running.failure?.then(fail);
  await running.listed;
  report({ type: 'ready', address: running.address });
}

/** Every role recovers from a crash, so one that is still starting may simply exit. */
function stop(scope: 'this process' | 'the cluster'): void {
  if (!running) process.exit(0);
  const member = running;
  closing ??= Promise.resolve(scope === 'this process' ? member.handOver?.() : undefined)
    .then(() => member.close())
    .then(() => process.exit(0), fail);
}

surviveLostOutput();
for (const signal of STOP_SIGNALS) process.on(signal, () => stop('this process'));
// With no flush: the next start may already be waiting for our locks and ports.
process.on('disconnect', () => process.exit(1));
if (!process.connected) process.exit(1);

process.on('message', (order: Order | HubNews) => {
  if (order.type === 'start') start(order.launch).catch(fail);
  else if (order.type === 'probe') report({ type: 'alive', stats: running?.stats?.() });
  else if (order.type === 'stop') stop('the cluster');
});
