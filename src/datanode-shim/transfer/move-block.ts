/** The Balancer sends REPLACE_BLOCK to a block's new holder, which sends COPY_BLOCK to an old one. */
import { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import type { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { encodeOperation } from '../../protocol/data-transfer/operations.js';
import type { Packet } from '../../protocol/data-transfer/packets.js';
import {
  BlockOpResponse,
  OpCopyBlock,
  type OpReplaceBlock,
} from '../../protocol/messages/data-transfer.js';
import type { ValueOf } from '../../protocol/schema.js';
import { storeCopy } from '../storage/incoming-copy.js';
import { ReplicaReader } from '../storage/replica-reader.js';
import { receivePackets } from './receive-copy.js';
import { checkFinalized } from './send-copy.js';
import { sendPackets } from './send-packets.js';
import {
  connectToPeer,
  readSuccess,
  sendSuccess,
  type TransferContext,
} from './transfer-context.js';

type ReplaceRequest = ValueOf<typeof OpReplaceBlock>;

/** Follows the packets, once the sender has room for another move. */
const COPY_DONE = Buffer.of(0, 0x64);

export async function copyBlock(
  { store, balancerQuota }: TransferContext,
  connection: TransferConnection,
  { header: { block } }: ValueOf<typeof OpCopyBlock>,
): Promise<void> {
  const { throttle } = balancerQuota;
  await balancerQuota.admit(() =>
    ReplicaReader.using(store, block, async (reader) => {
      checkFinalized(reader, block);
      await reader.checkFileSizes();
      const readOpChecksumInfo = { checksum: reader.checksum.options, chunkOffset: 0 };
      await sendSuccess(connection, { readOpChecksumInfo });
      await sendPackets(connection, reader, {
        start: 0,
        end: reader.length,
        checksums: 'verify',
        throttle,
      });
    }),
  );
  await connection.send(COPY_DONE);
}

export async function replaceBlock(
  context: TransferContext,
  balancer: TransferConnection,
  request: ReplaceRequest,
): Promise<void> {
  const stillWorking = BlockOpResponse.encodeDelimited({ status: 'IN_PROGRESS' });
  const reassurance = setInterval(
    () => void balancer.send(stillWorking).catch(() => undefined),
    context.settings.transferReadTimeoutMs / 2,
  );
  try {
    await context.balancerQuota.admit(() => fetchBlock(context, request));
  } finally {
    clearInterval(reassurance);
  }
  await sendSuccess(balancer);
}

async function fetchBlock(
  context: TransferContext,
  { header, source, delHint }: ReplaceRequest,
): Promise<void> {
  const { store, settings, balancerQuota } = context;
  const { block } = header;
  const connection = await connectToPeer(context, source);
  try {
    await connection.send(encodeOperation('COPY_BLOCK', OpCopyBlock, { header }));
    const { readOpChecksumInfo } = await readSuccess(connection);
    if (!readOpChecksumInfo) throw new Error(`${connection.peer} did not name its checksum`);
    const options = {
      block,
      checksum: new ChunkChecksum(readOpChecksumInfo.checksum),
      expectedBytes: block.numBytes || settings.blockSize,
      deleteHint: delHint,
    };
    const onPackets = (packets: readonly Packet[]) =>
      balancerQuota.throttle.take(packets.reduce((sum, { data }) => sum + data.length, 0));
    await storeCopy(store, options, (writer) =>
      receivePackets(context, { connection, block, holder: source, onPackets }, writer),
    );
    // The move has succeeded, whether or not this comes.
    await connection.read(COPY_DONE.length).catch(() => undefined);
  } finally {
    connection.destroy();
  }
}
