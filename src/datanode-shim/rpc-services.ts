/** The RPC port, for clients and for other DataNodes. */
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import type { Address } from '../protocol/address.js';
import { ReplicaState } from '../protocol/block-reports.js';
import { exception, HadoopException } from '../protocol/exceptions.js';
import { ClientDatanodeProtocol } from '../protocol/messages/client-datanode-protocol.js';
import { InterDatanodeProtocol } from '../protocol/messages/inter-datanode-protocol.js';
import { RpcServer } from '../protocol/rpc/server.js';
import { implement } from '../protocol/rpc/service.js';
import { beginRecovery, finishRecovery } from './recovery/replica-recovery.js';
import type { ReplicaStore } from './storage/replica-store.js';
import { describeBlock, visibleLength, type Block } from './storage/replica.js';

const MAX_REQUEST_BYTES = 2 ** 18;

export function serveCalls(
  address: Address,
  store: ReplicaStore,
  storageUuid: string,
  logger: Logger,
): Promise<RpcServer> {
  const services = [
    implement(ClientDatanodeProtocol, {
      getReplicaVisibleLength: ({ block }) => ({ length: lengthForClients(store, block) }),
    }),
    implement(InterDatanodeProtocol, {
      initReplicaRecovery: ({ block }) => beginRecovery(store, block).catch(asIoException),
      updateReplicaUnderRecovery: (update) =>
        finishRecovery(store, update).then(() => ({ storageUuid }), asIoException),
    }),
  ];
  return RpcServer.listen({
    address,
    services,
    logger,
    limits: { maxRequestBytes: MAX_REQUEST_BYTES },
  });
}

/** Clients take a replica that is not found for an empty one, so an outdated one fails otherwise. */
function lengthForClients(store: ReplicaStore, block: Block): number {
  const replica = store.getAny(block);
  if (replica.stamp < block.generationStamp) {
    throw exception(
      'IO',
      `The replica of ${describeBlock(block)} has the older stamp ${replica.stamp}`,
    );
  }
  // After a restart nobody knows how much was acknowledged, until a recovery settles it.
  return replica.state === ReplicaState.AWAITING_RECOVERY ? -1 : visibleLength(replica);
}

function asIoException(error: unknown): never {
  throw error instanceof HadoopException ? error : exception('IO', describeError(error));
}
