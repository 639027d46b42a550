/** A client of the data transfer protocol that does exactly as a test says. */
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { NO_TOKEN } from '../../src/protocol/messages/blocks.js';
import { ChunkChecksum } from '../../src/protocol/data-transfer/checksums.js';
import { TransferConnection } from '../../src/protocol/data-transfer/connection.js';
import { encodeOperation } from '../../src/protocol/data-transfer/operations.js';
import { encodePacketHead, readPackets } from '../../src/protocol/data-transfer/packets.js';
import { ClientDatanodeProtocol } from '../../src/protocol/messages/client-datanode-protocol.js';
import {
  BlockOpResponse,
  ClientReadStatus,
  OpBlockChecksum,
  OpReadBlock,
  OpReplaceBlock,
  OpTransferBlock,
  OpWriteBlock,
  PipelineAck,
} from '../../src/protocol/messages/data-transfer.js';
import { InterDatanodeProtocol } from '../../src/protocol/messages/inter-datanode-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';

export const CRC32C = { type: 'CHECKSUM_CRC32C', bytesPerChecksum: 512 };

export async function connectTo({ address }) {
  const connection = await TransferConnection.connect(address, { readMs: 30_000, writeMs: 30_000 });
  onTestFinished(() => connection.destroy());
  return connection;
}

export const headerOf = (block) => ({ baseHeader: { block, token: NO_TOKEN }, clientName: 'test' });

export function infoOf(node) {
  const { host, port } = node.address;
  const { uuid, ipcPort } = node.directory ? identityOf(node) : { uuid: '', ipcPort: 0 };
  const names = { ipAddr: host, hostName: host, datanodeUuid: uuid };
  return { id: { ...names, xferPort: port, infoPort: 0, ipcPort } };
}

export async function openPipeline([first, ...rest], block, overrides = {}) {
  const request = {
    header: headerOf(block),
    targets: rest.map(infoOf),
    stage: 'PIPELINE_SETUP_CREATE',
    pipelineSize: rest.length + 1,
    minBytesRcvd: 0,
    maxBytesRcvd: 0,
    latestGenerationStamp: 0,
    requestedChecksum: CRC32C,
    ...overrides,
  };
  const connection = await connectTo(first);
  await connection.send(encodeOperation('WRITE_BLOCK', OpWriteBlock, request));
  const response = await connection.readMessage(BlockOpResponse);
  let nextSeqno = 0;

  function packet(offsetInBlock: number, data: Buffer, { sums = undefined, ...flags } = {}) {
    sums ??= new ChunkChecksum(request.requestedChecksum).compute(data);
    const seqno = flags.seqno ?? nextSeqno++;
    const header = { offsetInBlock, seqno, lastPacketInBlock: false, dataLen: data.length };
    return Buffer.concat([encodePacketHead({ ...header, ...flags }, sums.length), sums, data]);
  }
  const nextAck = () => connection.readMessage(PipelineAck);

  /** Sends one packet, and returns each node's status. */
  async function send(offset: number, data: Buffer, options?) {
    await connection.send(packet(offset, data, options));
    return (await nextAck()).reply;
  }
  const finish = (length: number) => send(length, Buffer.alloc(0), { lastPacketInBlock: true });
  return { response, connection, packet, nextAck, send, finish };
}

export function resumePipeline(
  nodes,
  block,
  stage: string,
  latestGenerationStamp: number,
  [minBytesRcvd, maxBytesRcvd],
  overrides = {},
) {
  const request = { stage, latestGenerationStamp, minBytesRcvd, maxBytesRcvd, ...overrides };
  return openPipeline(nodes, block, request);
}

/** For an operation that has one answer. */
async function operate(node, operation: string, type, request) {
  const connection = await connectTo(node);
  await connection.send(encodeOperation(operation, type, request));
  let response;
  do response = await connection.readMessage(BlockOpResponse);
  while (response.status === 'IN_PROGRESS');
  connection.destroy();
  return response;
}

export function transferBlock(source, block, target) {
  const request = { header: headerOf(block), targets: [infoOf(target)] };
  return operate(source, 'TRANSFER_BLOCK', OpTransferBlock, request);
}

export function replaceBlock(target, block, holder) {
  const source = infoOf(holder);
  const request = { header: headerOf(block).baseHeader, source, delHint: source.id.datanodeUuid };
  return operate(target, 'REPLACE_BLOCK', OpReplaceBlock, request);
}

export function checksumOf(node, block, blockChecksumType: string) {
  const request = {
    header: headerOf(block).baseHeader,
    blockChecksumOptions: { blockChecksumType },
  };
  return operate(node, 'BLOCK_CHECKSUM', OpBlockChecksum, request);
}

export async function writeBlock(nodes, block, content: Buffer, overrides?) {
  const pipeline = await openPipeline(nodes, block, overrides);
  const success = nodes.map(() => 'SUCCESS');
  expect(pipeline.response.status).toBe('SUCCESS');
  expect(await pipeline.send(0, content)).toEqual(success);
  expect(await pipeline.finish(content.length)).toEqual(success);
  pipeline.connection.destroy();
}

/** Checks every checksum, and throws the DataNode's message if it refuses. */
export async function readOn(connection, block, offset: number, len: number, overrides = {}) {
  const request = { header: headerOf(block), offset, len, ...overrides };
  await connection.send(encodeOperation('READ_BLOCK', OpReadBlock, request));
  const response = await connection.readMessage(BlockOpResponse);
  if (response.status !== 'SUCCESS') throw new Error(`${response.status}: ${response.message}`);
  const { checksum, chunkOffset } = response.readOpChecksumInfo;
  const packets = [];
  while (!packets.at(-1)?.header.lastPacketInBlock)
    packets.push(...(await readPackets(connection)));
  for (const { data, sums } of packets) {
    expect(new ChunkChecksum(checksum).compute(data).equals(sums), 'checksums match').toBe(true);
  }
  await connection.send(ClientReadStatus.encodeDelimited({ status: 'CHECKSUM_OK' }));
  const start = offset - chunkOffset;
  return Buffer.concat(packets.map(({ data }) => data)).subarray(start, start + len);
}

export async function expectContent(node, block, content: Buffer) {
  const connection = await connectTo(node);
  expect((await readOn(connection, block, 0, content.length)).equals(content)).toBe(true);
  connection.destroy();
}

/** A stock DataNode keeps no such file, and brings its `identity` along. */
export function identityOf({ directory, identity = undefined }) {
  return identity ?? JSON.parse(readFileSync(join(directory, 'datanode.json'), 'utf8'));
}

async function call(node, protocol, method: string, request) {
  const address = { host: '127.0.0.1', port: identityOf(node).ipcPort };
  const client = await RpcClient.connect({ address, protocol: protocol.name, user: 'test' });
  try {
    return await client.call(protocol.methods[method], request);
  } finally {
    client.close();
  }
}

export async function visibleLength(node, block) {
  return (await call(node, ClientDatanodeProtocol, 'getReplicaVisibleLength', { block })).length;
}

export function recoveryOf(block, newGenStamp: number, locs = []) {
  const located = { b: block, offset: 0, locs, corrupt: false, blockToken: NO_TOKEN };
  return { newGenStamp, block: located };
}

export function beginRecovery(node, block, recoveryId: number) {
  const request = { block: recoveryOf(block, recoveryId) };
  return call(node, InterDatanodeProtocol, 'initReplicaRecovery', request);
}

export function finishRecovery(node, update) {
  return call(node, InterDatanodeProtocol, 'updateReplicaUnderRecovery', update);
}

/** The paths of block and meta files, relative to the node's directory. */
export function replicaFiles({ directory }) {
  return readdirSync(directory, { recursive: true })
    .filter((path) => /blk_/.test(path))
    .sort();
}
