/** Makes checkpoints of users' trash and deletes the old ones, by the calls of an ordinary client. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Coordination } from '../../cluster/coordination.js';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import type { Address } from '../../protocol/address.js';
import { HadoopException } from '../../protocol/exceptions.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { childPath } from '../../protocol/paths.js';
import { RpcClient } from '../../protocol/rpc/client.js';
import type { Settings } from '../../settings/settings.js';
import { checkpointName, timeOfCheckpoint } from './checkpoint-names.js';

export interface EmptierOptions {
  /** Of the NameNode in this process. */
  readonly id: string;
  readonly address: Address;
  readonly superuser: string;
  readonly coordination: Coordination;
  readonly settings: Settings;
  readonly logger: Logger;
}

const { methods } = ClientProtocol;
const CURRENT = 'Current';
const MAX_NAMESAKES = 1000;
/** A round fails while the NameNode of any home is down, and the next may be a day away. */
const RETRY_MS = 300_000;
/** Timers do not follow the wall clock, so it is read at least this often. */
const LONGEST_SLEEP_MS = 60_000;

/**
 * Every NameNode has an emptier, and that of the owner of `/` does the work. Should two overlap while
 * that mount moves, there is at worst one more checkpoint.
 */
export function startEmptier(options: EmptierOptions): { close(): Promise<void> } {
  const stop = new AbortController();
  const running = options.settings.trashIntervalMs > 0 ? run(options, stop.signal) : undefined;
  return {
    async close() {
      stop.abort();
      await running;
    },
  };
}

async function run(options: EmptierOptions, signal: AbortSignal): Promise<void> {
  const { id, address, superuser: user, coordination, settings, logger } = options;
  const { trashIntervalMs, trashCheckpointIntervalMs } = settings;
  const periodMs = Math.min(trashCheckpointIntervalMs || Infinity, trashIntervalMs);
  const warn = (error: unknown) => {
    if (!signal.aborted) logger.warn(`Cannot empty the trash: ${describeError(error)}`);
  };
  for (let hasFailed = false; !signal.aborted;) {
    try {
      await sleepUntilMultipleOf(hasFailed ? Math.min(periodMs, RETRY_MS) : periodMs, signal);
      hasFailed = false;
      if (coordination.view.mounts?.ownerOfPath('/') !== id) continue;
      const client = await RpcClient.connect({
        address,
        protocol: ClientProtocol.name,
        user,
        signal,
      });
      await emptyAllTrash(client, settings, logger).finally(() => client.close());
    } catch (error) {
      hasFailed = true;
      warn(error);
    }
  }
}

/** Rounds are at fixed times, so restarts do not put them off. */
async function sleepUntilMultipleOf(periodMs: number, signal: AbortSignal): Promise<void> {
  const end = (Math.floor(Date.now() / periodMs) + 1) * periodMs;
  for (let left; (left = end - Date.now()) > 0;) {
    await sleep(Math.min(left, LONGEST_SLEEP_MS), undefined, { signal });
  }
}

/** One round. A trash that cannot be emptied does not keep it from the others. */
export async function emptyAllTrash(
  client: RpcClient,
  { homePrefix, trashIntervalMs }: Settings,
  logger: Logger,
): Promise<void> {
  for await (const { name, isDirectory } of entriesOf(client, homePrefix)) {
    if (!isDirectory) continue;
    const trash = `${childPath(homePrefix, name)}/.Trash`;
    try {
      await emptyTrash(client, trash, trashIntervalMs, logger);
    } catch (error) {
      if (!client.isOpen) throw error;
      logger.warn(`Cannot empty ${trash}: ${describeError(error)}`);
    }
  }
}

async function emptyTrash(client: RpcClient, trash: string, keepMs: number, logger: Logger) {
  let hasCurrent = false;
  for await (const { name } of entriesOf(client, trash)) {
    hasCurrent ||= name === CURRENT;
    const madeAt = timeOfCheckpoint(name, Date.now());
    if (madeAt === undefined || madeAt >= Date.now() - keepMs) continue;
    const src = childPath(trash, name);
    const { result } = await client.call(methods.delete, { src, recursive: true });
    if (result) logger.info(`Deleted the trash checkpoint ${src}`);
  }
  if (hasCurrent) await makeCheckpoint(client, trash);
}

async function makeCheckpoint(client: RpcClient, trash: string): Promise<void> {
  const src = childPath(trash, CURRENT);
  const plain = childPath(trash, checkpointName(Date.now()));
  for (let attempt = 0; ; attempt++) {
    const dst = attempt === 0 ? plain : `${plain}-${attempt}`;
    try {
      await client.call(methods.rename2, { src, dst, overwriteDest: false });
      return;
    } catch (error) {
      const isTaken = error instanceof HadoopException && error.is('FileAlreadyExists');
      if (!isTaken || attempt === MAX_NAMESAKES) throw error;
    }
  }
}

/** None if there is no such directory. */
async function* entriesOf(client: RpcClient, src: string) {
  for (let startAfter: Buffer = Buffer.alloc(0); ;) {
    const { dirList } = await client.call(methods.getListing, {
      src,
      startAfter,
      needLocation: false,
    });
    for (const { path, fileType } of dirList?.partialListing ?? []) {
      yield { name: path.toString(), isDirectory: fileType === 'IS_DIR' };
      startAfter = path;
    }
    if (!dirList?.remainingEntries) return;
  }
}
