/** A small DataNode, so that a cluster needs no Java. */
import { lockDirectory } from '../disk/directory-lock.js';
import { makeDirectoryDurably } from '../disk/durable-files.js';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import { ListenError, type Address } from '../protocol/address.js';
import { ClientDatanodeProtocol } from '../protocol/messages/client-datanode-protocol.js';
import { RpcServer } from '../protocol/rpc/server.js';
import { implement } from '../protocol/rpc/service.js';
import type { Settings } from '../settings/settings.js';
import type { BlockManagerPlace } from './block-manager-client.js';
import { awaitNamespace, ClusterLink } from './cluster-link.js';
import { createIdentity, readIdentity, saveIdentity, type Identity } from './identity.js';
import { ReplicaStore } from './replica-store.js';
import { visibleLength } from './replica.js';
import { TransferServer } from './transfer-server.js';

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

const MAX_RPC_REQUEST_BYTES = 2 ** 16;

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
    logger,
  });

  const transferServer = new TransferServer({ store, settings, logger });
  const address = await onPort(options.transferPort, saved.transferPort, (port) =>
    transferServer.listen({ host, port }),
  );
  cleanups.push(() => transferServer.close());
  const rpcServer = await onPort(options.ipcPort, saved.ipcPort, (port) =>
    serveClientCalls({ host, port }, store, logger),
  );
  cleanups.push(() => rpcServer.close());
  const identity = { ...saved, transferPort: address.port, ipcPort: rpcServer.address.port };
  await rememberPorts(options, saved, identity);

  const stop = new AbortController();
  const countTransfers = () => transferServer.transfers;
  const link = new ClusterLink({
    ...options,
    host: options.advertisedHost ?? host,
    identity,
    store,
    countTransfers,
    signal: stop.signal,
  });
  const loops = link.start();
  cleanups.push(async () => {
    stop.abort();
    await Promise.allSettled(loops);
  });
  const failure = new Promise<Error>((resolve) => void Promise.all(loops).catch(resolve));
  const refusal = await Promise.race([link.joined, failure]);
  if (refusal) throw refusal;
  return { address, failure };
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

function serveClientCalls(address: Address, store: ReplicaStore, logger: Logger) {
  const service = implement(ClientDatanodeProtocol, {
    getReplicaVisibleLength: ({ block }) => ({ length: visibleLength(store.get(block)) }),
  });
  const limits = { maxRequestBytes: MAX_RPC_REQUEST_BYTES };
  return RpcServer.listen({ address, services: [service], logger, limits });
}
