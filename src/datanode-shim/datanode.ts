/** A small DataNode, so that a cluster needs no Java. */
import { setMaxListeners } from 'node:events';
import { lockDirectory } from '../disk/directory-lock.js';
import { makeDirectoryDurably } from '../disk/durable-files.js';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import { ListenError, type Address } from '../protocol/address.js';
import type { Settings } from '../settings/settings.js';
import type { BlockManagerPlace } from './block-manager-client.js';
import { awaitNamespace, ClusterLink } from './cluster-link.js';
import { watchDisk } from './disk-watch.js';
import { createIdentity, readIdentity, saveIdentity, type Identity } from './identity.js';
import { Messenger } from './messenger.js';
import { serveCalls } from './rpc-services.js';
import { Scanner } from './scanner.js';
import { ReplicaStore } from './storage/replica-store.js';
import { describeBlock } from './storage/replica.js';
import { BalancerQuota } from './transfer/balancer-quota.js';
import type { TransferContext } from './transfer/transfer-context.js';
import { TransferServer } from './transfer/transfer-server.js';

export interface DataNodeOptions {
  readonly directory: string;
  /** The address to listen on. */
  readonly host: string;
  /** The host name that it registers, if that is not `host`. */
  readonly advertisedHost?: string;
  /** If one of these is absent or 0, the node takes its last port again, or else a free one. */
  readonly transferPort?: number;
  readonly ipcPort?: number;
  readonly blockManager: BlockManagerPlace;
  readonly settings: Settings;
  readonly logger: Logger;
}

export interface DataNode {
  /** The data transfer port. */
  readonly address: Address;
  /** Resolves if the DataNode cannot go on, as when its cluster refuses it. Close it then. */
  readonly failure: Promise<Error>;
  close(): Promise<void>;
}

type Cleanup = () => void | Promise<void>;

/** Resolves once the block manager has published the node's storage and knows its replicas. */
export async function startDataNode(options: DataNodeOptions): Promise<DataNode> {
  const cleanups: Cleanup[] = [];
  let closed: Promise<void> | undefined;
  const cleanUp = async () => {
    for (const cleanup of cleanups.reverse()) await cleanup();
  };
  const close = () => (closed ??= cleanUp());
  try {
    return { ...(await start(options, cleanups)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function start(options: DataNodeOptions, cleanups: Cleanup[]) {
  const { directory, host, blockManager, settings, logger } = options;
  await makeDirectoryDurably(directory);
  const lock = lockDirectory(directory);
  cleanups.push(() => lock.release());

  const saved =
    (await readIdentity(directory)) ??
    (await createIdentity(directory, await awaitNamespace(blockManager, logger)));
  const store = await ReplicaStore.open({
    directory,
    blockPoolId: saved.blockPoolId,
    reservedBytes: settings.reservedDiskBytes,
    capacityBytes: settings.shimCapacityBytes || Infinity,
    syncsOnClose: settings.syncsOnClose,
    logger,
  });
  cleanups.push(() => store.idle());

  const stop = new AbortController();
  const context = createContext(options, store, saved, stop.signal);
  const transferServer = new TransferServer(context);
  const address = await onPort(options.transferPort, saved.transferPort, (port) =>
    transferServer.listen({ host, port }),
  );
  cleanups.push(() => transferServer.close());
  const rpcServer = await onPort(options.ipcPort, saved.ipcPort, (port) =>
    serveCalls({ host, port }, store, saved.storageId, logger),
  );
  cleanups.push(() => rpcServer.close());
  const identity = { ...saved, transferPort: address.port, ipcPort: rpcServer.address.port };
  await rememberPorts(options, saved, identity);

  const countTransfers = () => transferServer.transfers;
  const link = new ClusterLink({
    ...context,
    blockManager,
    host: options.advertisedHost ?? host,
    identity,
    countTransfers,
  });
  const loops = [...link.start(), ...context.scanner.start(), watchDisk(directory, context)];
  cleanups.push(async () => {
    stop.abort();
    await Promise.allSettled(loops);
  });
  const failure = new Promise<Error>((resolve) => void Promise.all(loops).catch(resolve));
  const refusal = await Promise.race([link.joined, failure]);
  if (refusal) throw refusal;
  return { address, failure };
}

function createContext(
  options: DataNodeOptions,
  store: ReplicaStore,
  { storageId }: Identity,
  signal: AbortSignal,
): TransferContext {
  const { settings, logger } = options;
  // Every connection to another DataNode listens for it.
  setMaxListeners(0, signal);
  const messenger = new Messenger({ ...options, storageId, signal });
  store.onDamage = (replica, problem) => {
    const block = store.blockOf(replica);
    logger.warn(`The replica of ${describeBlock(block)} is damaged: ${problem}`);
    messenger.reportBadReplica(block);
  };
  const scanner = new Scanner({ ...options, store, signal });
  const balancerQuota = new BalancerQuota(settings, signal);
  return { store, messenger, scanner, balancerQuota, settings, logger, signal };
}

/** Clients cache a block's locations, so a restart should not move the node. */
async function onPort<T>(
  chosen: number | undefined,
  last: number,
  listenOn: (port: number) => Promise<T>,
): Promise<T> {
  if (chosen) return listenOn(chosen);
  try {
    return await listenOn(last);
  } catch (error) {
    if (last === 0 || !(error instanceof ListenError)) throw error;
    return listenOn(0);
  }
}

async function rememberPorts(
  { directory, logger }: DataNodeOptions,
  saved: Identity,
  identity: Identity,
): Promise<void> {
  if (saved.transferPort === identity.transferPort && saved.ipcPort === identity.ipcPort) return;
  try {
    await saveIdentity(directory, identity);
  } catch (error) {
    // A node with a full disk must still start, to serve reads and deletions.
    logger.warn(`Cannot record this DataNode's ports: ${describeError(error)}`);
  }
}
