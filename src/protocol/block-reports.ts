/**
 * Block reports can name millions of replicas. These codecs handle one replica at a time, so that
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
import type { Message, ValueOf } from './schema.js';

export const ReplicaState = { FINALIZED: 0, BEING_WRITTEN: 1, AWAITING_RECOVERY: 2 } as const;

export interface ReportedReplica {
  readonly id: bigint;
  readonly length: number;
  readonly stamp: number;
  /** One of `ReplicaState`. */
  readonly state: number;
}

export interface StorageReplicas {
  readonly storage: ValueOf<typeof DatanodeStorage>;
  readonly count: number;
  /** Decoded while it is iterated, so a malformed list throws only then. */
  readonly replicas: Iterable<ReportedReplica>;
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
}

const LENGTH_BITS = 48;
const STATE_MASK = 0xf;
/** Each replica has at least an id, a length and a stamp. */
const LEAST_BYTES_PER_REPLICA = 3;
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
  const joined = (number: number) =>
    new ByteReader(Buffer.concat([...delimitedValues(bytes, number)]));

  const message = new ByteReader(bytes);
  if (seekField(message, fields.numberOfBlocks!.number, VARINT)) {
    const list = joined(fields.blocksBuffers!.number);
    const count = plausibleCount(message.varint(), list);
    return { storage, count, replicas: replicasInBuffers(list, count) };
  }
  const list = joined(fields.blocks!.number);
  if (list.atEnd) return { storage, count: 0, replicas: [] };
  const finalized = plausibleCount(list.varint(), list);
  const unfinished = plausibleCount(list.varint(), list);
  const replicas = replicasInLongs(list, finalized, unfinished);
  return { storage, count: finalized + unfinished, replicas };
}

function plausibleCount(count: number, list: ByteReader): number {
  if (count < 0 || count * LEAST_BYTES_PER_REPLICA > list.end) {
    throw new RangeError(`${list.end} bytes cannot list ${count} replicas`);
  }
  return count;
}

function* replicasInBuffers(list: ByteReader, count: number): Generator<ReportedReplica> {
  for (let index = 0; index < count; index++) {
    const zigzag = BigInt.asUintN(64, list.bigVarint());
    yield {
      id: (zigzag >> 1n) ^ -(zigzag & 1n),
      length: Number(BigInt.asUintN(LENGTH_BITS, list.bigVarint())),
      stamp: list.varint(),
      state: list.varint() & STATE_MASK,
    };
  }
  expectEnd(list);
}

function* replicasInLongs(
  list: ByteReader,
  finalized: number,
  unfinished: number,
): Generator<ReportedReplica> {
  const readTriple = () => ({ id: list.bigVarint(), length: list.varint(), stamp: list.varint() });
  for (let index = 0; index < finalized; index++) {
    yield { ...readTriple(), state: ReplicaState.FINALIZED };
  }
  const { id, length, stamp } = readTriple();
  if (id !== -1n || length !== -1 || stamp !== -1) {
    throw new RangeError('no marker follows the finalized replicas');
  }
  for (let index = 0; index < unfinished; index++) yield { ...readTriple(), state: list.varint() };
  expectEnd(list);
}

function expectEnd(list: ByteReader): void {
  if (!list.atEnd) throw new RangeError('a list has more replicas than it announces');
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
