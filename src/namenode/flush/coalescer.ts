import { FlushBatch } from '../../dbschema/flush-batch.js';
import { ByteReader, ByteWriter, holdsBytes } from '../../protocol/bytes.js';
import { CLIENT_ID_BYTES } from '../../protocol/rpc/call.js';
import { readBlockValue } from '../block-codec.js';
import { EntryType, readInode } from '../log/entry-codec.js';
import type { LogRecord } from '../log/log-store.js';
import { forEachInSlices } from '../time-slices.js';

/** A row's history within the batch, reduced to its two ends. */
interface RowHistory {
  /** Whether the database has the row. */
  readonly existed: boolean;
  exists: boolean;
  /** Where the body of the row's last entry is. */
  payload: Buffer;
  start: number;
}

interface ClientReplies {
  readonly clientId: Buffer;
  firstCall: number;
  lastCall: number;
  readonly replies: ByteWriter;
}

/** Reduces consecutive log records to their net effect on the database. */
export async function coalesce(
  namenode: string,
  records: readonly LogRecord[],
): Promise<FlushBatch> {
  const coalescer = new Coalescer(new FlushBatch(namenode, records.at(-1)!.position));
  await forEachInSlices(records, (record) => coalescer.add(record.payload), 1);
  return coalescer.finish();
}

class Coalescer {
  private readonly inodes = new Map<number, RowHistory>();
  private readonly blocks = new Map<string, RowHistory>();
  private readonly clients = new Map<string, ClientReplies>();
  private lastClient: ClientReplies | undefined;
  private readonly reader = new ByteReader(Buffer.alloc(0));

  constructor(private readonly batch: FlushBatch) {}

  add(payload: Buffer): void {
    const reader = this.reader.reset(payload, 0, payload.length);
    while (!reader.atEnd) {
      const type = reader.byte();
      const end = reader.delimitedEnd();
      this.addEntry(type, end);
      reader.position = end;
    }
  }

  private addEntry(type: number, end: number): void {
    const { reader, batch } = this;
    const start = reader.position;
    switch (type) {
      case EntryType.InsertInode:
      case EntryType.UpdateInode:
      case EntryType.DeleteInode:
        this.addRow(this.inodes, reader.varint(), type, start);
        break;
      case EntryType.InsertBlock:
      case EntryType.UpdateBlock:
      case EntryType.DeleteBlock:
        this.addRow(this.blocks, `${reader.varint()}/${reader.varint()}`, type, start);
        break;
      case EntryType.Reap:
        batch.queueReaping(reader.varint());
        break;
      case EntryType.Tombstone:
        batch.addTombstone(reader.bigVarint());
        break;
      case EntryType.SavedReply:
        this.addReply(end);
        break;
      default:
        throw new Error(`The edit log has an entry of the unknown type ${type}`);
    }
  }

  private addRow<Key>(rows: Map<Key, RowHistory>, key: Key, type: number, start: number): void {
    const payload = this.reader.buffer;
    const existed = type !== EntryType.InsertInode && type !== EntryType.InsertBlock;
    const exists = type !== EntryType.DeleteInode && type !== EntryType.DeleteBlock;
    const history = rows.get(key);
    if (history) {
      history.exists = exists;
      history.payload = payload;
      history.start = start;
    } else {
      rows.set(key, { existed, exists, payload, start });
    }
  }

  private addReply(end: number): void {
    const { reader } = this;
    const client = this.readClient();
    const start = reader.position;
    const callId = reader.varint();
    client.firstCall = Math.min(client.firstCall, callId);
    client.lastCall = Math.max(client.lastCall, callId);
    client.replies.raw(reader.buffer, start, end);
  }

  private readClient(): ClientReplies {
    const { buffer, position } = this.reader;
    this.reader.skip(CLIENT_ID_BYTES);
    const end = this.reader.position;
    if (this.lastClient && holdsBytes(buffer, position, end, this.lastClient.clientId)) {
      return this.lastClient;
    }
    const key = buffer.toString('hex', position, end);
    this.lastClient = this.clients.get(key) ?? {
      clientId: buffer.subarray(position, end),
      firstCall: 2 ** 31 - 1,
      lastCall: 0,
      replies: new ByteWriter(),
    };
    this.clients.set(key, this.lastClient);
    return this.lastClient;
  }

  async finish(): Promise<FlushBatch> {
    const { batch } = this;
    await forEachInSlices(this.inodes.values(), (row) => {
      if (row.existed) batch.deleteInode(this.bodyOf(row).varint());
      if (row.exists) batch.insertInode(readInode(this.bodyOf(row)));
    });
    await forEachInSlices(this.blocks.values(), (row) => {
      const body = this.bodyOf(row);
      const fileId = body.varint();
      const ordinal = body.varint();
      if (row.existed) batch.deleteBlock(fileId, ordinal);
      if (row.exists) batch.insertBlock(readBlockValue(body, fileId, ordinal));
    });
    await forEachInSlices(this.clients.values(), ({ clientId, firstCall, lastCall, replies }) => {
      batch.saveReplies({ clientId, firstCall, lastCall, replies: replies.view() });
    });
    return batch;
  }

  private bodyOf({ payload, start }: RowHistory): ByteReader {
    return this.reader.reset(payload, start, payload.length);
  }
}
