/**
 * Block reports can name millions of replicas. These codecs handle a few replicas at a time, so that
 * the caller can let other work run in between.
 */
import { ByteReader, type ByteWriter } from './bytes.js';
import { DatanodeStorage } from './messages/blocks.js';
import {
  BlockReceivedAndDeletedRequest,
  BlockReportContext,
  BlockReportRequest,
  DatanodeRegistration,
  ReceivedDeletedBlockInfo,
  StorageBlockReport,
  StorageReceivedDeletedBlocks,
} from './messages/datanode-protocol.js';
import { decodeBuffers, decodeLongs, type EncodedReplicas } from './replica-lists.js';
import type { Message, ValueOf } from './schema.js';

export const ReplicaState = { FINALIZED: 0, BEING_WRITTEN: 1, AWAITING_RECOVERY: 2 } as const;

export interface ReportedReplica {
  readonly id: bigint;
  readonly length: number;
  readonly stamp: number;
  /** One of `ReplicaState`. */
  readonly state: number;
}

export interface StorageReplicas extends EncodedReplicas {
  readonly storage: ValueOf<typeof DatanodeStorage>;
}

export interface StorageEvents {
  readonly storage: ValueOf<typeof DatanodeStorage>;
  /** Decoded while it is iterated, so a malformed list throws only then. */
  readonly events: Iterable<ValueOf<typeof ReceivedDeletedBlockInfo>>;
}

export interface Report<Part> {
  readonly registration: ValueOf<typeof DatanodeRegistration>;
  readonly blockPoolId: string;
  readonly storages: Iterable<Part>;
}

export interface FullReport extends Report<StorageReplicas> {
  /** False if more calls of the same report follow. */
  readonly isLastCall: boolean;
  /** 0 if an operator has forced the report. */
  readonly leaseId: bigint;
}

const VARINT = 0;
const DELIMITED = 2;

/** Appends to a list in the encoding of `blocksBuffers`. */
export function writeReportedReplica(out: ByteWriter, replica: ReportedReplica): void {
  out.bigVarint(BigInt.asIntN(64, (replica.id << 1n) ^ (replica.id >> 63n)));
  out.varint(replica.length);
  out.varint(replica.stamp);
  out.varint(replica.state);
}

/** Reads a `BlockReportRequest`, in either encoding. */
export function readFullReport(request: Buffer): FullReport {
  const fields = BlockReportRequest.fields;
  const context = decodeField(request, fields.context!.number, BlockReportContext);
  return {
    ...readSender(request, BlockReportRequest),
    isLastCall: !context || context.curRpc + 1 >= context.totalRpcs,
    leaseId: context?.leaseId ?? 0n,
    storages: decodeEach(request, fields.reports!.number, readStorageReplicas),
  };
}

/** Reads a `BlockReceivedAndDeletedRequest`. */
export function readIncrementalReport(request: Buffer): Report<StorageEvents> {
  const { blocks } = BlockReceivedAndDeletedRequest.fields;
  return {
    ...readSender(request, BlockReceivedAndDeletedRequest),
    storages: decodeEach(request, blocks!.number, readStorageEvents),
  };
}

function readSender(request: Buffer, { fields }: Message<unknown>) {
  const registration = decodeField(request, fields.registration!.number, DatanodeRegistration);
  const [blockPoolId] = delimitedValues(request, fields.blockPoolId!.number);
  if (!registration || !blockPoolId) throw new RangeError('it does not say who sent it');
  return { registration, blockPoolId: blockPoolId.toString() };
}

function readStorageEvents(bytes: Buffer): StorageEvents {
  const { fields } = StorageReceivedDeletedBlocks;
  const [uuid] = delimitedValues(bytes, fields.storageUuid!.number);
  if (!uuid) throw new RangeError('a list of replicas names no storage');
  const storage = decodeField(bytes, fields.storage!.number, DatanodeStorage);
  return {
    storage: storage ?? { storageUuid: uuid.toString() },
    events: decodeEach(bytes, fields.blocks!.number, (event) =>
      ReceivedDeletedBlockInfo.decode(event),
    ),
  };
}

function readStorageReplicas(bytes: Buffer): StorageReplicas {
  const { fields } = StorageBlockReport;
  const storage = decodeField(bytes, fields.storage!.number, DatanodeStorage);
  if (!storage) throw new RangeError('a list of replicas names no storage');
  const message = new ByteReader(bytes);
  const piecesOf = (number: number) => delimitedValues(bytes, number);
  const list = seekField(message, fields.numberOfBlocks!.number, VARINT)
    ? decodeBuffers(piecesOf(fields.blocksBuffers!.number), bytes.length, message.varint())
    : decodeLongs(piecesOf(fields.blocks!.number), bytes.length);
  return { storage, ...list };
}

/** Moves to the next value of a protobuf field, if there is one. */
function seekField(message: ByteReader, number: number, wireType: number): boolean {
  while (!message.atEnd) {
    const tag = message.varint();
    if (tag === ((number << 3) | wireType)) return true;
    if (tag >>> 3 === number) throw new RangeError(`field ${number} has the wrong wire type`);
    message.skipField(tag);
  }
  return false;
}

function* delimitedValues(bytes: Buffer, number: number): Generator<Buffer, void> {
  const message = new ByteReader(bytes);
  while (seekField(message, number, DELIMITED)) yield message.bytes();
}

function* decodeEach<T>(bytes: Buffer, number: number, decode: (value: Buffer) => T): Generator<T> {
  for (const value of delimitedValues(bytes, number)) yield decode(value);
}

function decodeField<T>(bytes: Buffer, number: number, type: Message<T>): T | undefined {
  const [value] = delimitedValues(bytes, number);
  return value && type.decode(value);
}
