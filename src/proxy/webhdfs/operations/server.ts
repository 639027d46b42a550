/** Questions about the cluster. */
import { ChecksumType } from '../../../protocol/messages/blocks.js';
import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import { json } from '../answers.js';
import type { Handler } from '../call.js';

const { methods } = ClientProtocol;

export const getStatus: Handler = async ({ caller }) => {
  const { capacity, used, remaining } = await caller.call(methods.getFsStats, {});
  return json({ FsStatus: { capacity, used, remaining } });
};

export const getServerDefaults: Handler = async ({ caller }) => {
  const { serverDefaults: defaults } = await caller.call(methods.getServerDefaults, {});
  return json({
    FsServerDefaults: {
      blockSize: defaults.blockSize,
      bytesPerChecksum: defaults.bytesPerChecksum,
      checksumType: ChecksumType.values[defaults.checksumType ?? 'CHECKSUM_CRC32'],
      defaultStoragePolicyId: defaults.policyId ?? 0,
      encryptDataTransfer: defaults.encryptDataTransfer ?? false,
      fileBufferSize: defaults.fileBufferSize,
      keyProviderUri: defaults.keyProviderUri ?? '',
      replication: defaults.replication,
      trashInterval: defaults.trashInterval ?? 0,
      writePacketSize: defaults.writePacketSize,
    },
  });
};

/** The call still checks that the path exists and may be read. */
export const getErasureCodingPolicy: Handler = async ({ caller, path: src }) => {
  await caller.call(methods.getErasureCodingPolicy, { src });
  return json(null);
};
