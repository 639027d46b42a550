import { FlushBatch } from '../../dbschema/flush-batch.js';
import { ByteReader, ByteWriter } from '../../protocol/bytes.js';
import { readBlockValue } from '../block-codec.js';
import { EntryType, readInode } from '../log/entry-codec.js';
import type { LogRecord } from '../log/log-store.js';
import { forEachInSlices } from '../time-slices.js';

/** A key's history within the batch, reduced to its two ends. */
interface RowHistory {
  /** Whether the database has a row for the key. */
  readonly existed: boolean;
  exists: boolean;
  /** Where the body of the key's last entry is. */
  payload: Buffer;
  start: number;
}

interface ClientReplies {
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
  await forEachInSlices(records, (record) => coalescer.add(record.payload));
  return coalescer.finish();
}

class Coalescer {
  private readonly inodes = new Map<string, RowHistory>();
  private readonly blocks = new Map<string, RowHistory>();
  private readonly clients = new Map<string, ClientReplies>();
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
        reader.varint();
        reader.position = reader.delimitedEnd();
        this.addRow(
          this.inodes,
          start,
          type !== EntryType.InsertInode,
          type !== EntryType.DeleteInode,
        );
        break;
      case EntryType.InsertBlock:
      case EntryType.UpdateBlock:
      case EntryType.DeleteBlock:
        reader.varint();
        reader.varint();
        this.addRow(
          this.blocks,
          start,
          type !== EntryType.InsertBlock,
          type !== EntryType.DeleteBlock,
        );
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

  /** The row's key is what the reader has passed since `start`. */
  private addRow(
    rows: Map<string, RowHistory>,
    start: number,
    existed: boolean,
    exists: boolean,
  ): void {
    const payload = this.reader.buffer;
    const key = payload.toString('latin1', start, this.reader.position);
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
    const clientId = reader.string();
    const start = reader.position;
    const callId = reader.varint();
    let client = this.clients.get(clientId);
    if (!client) {
      client = { firstCall: callId, lastCall: callId, replies: new ByteWriter() };
      this.clients.set(clientId, client);
    }
    client.firstCall = Math.min(client.firstCall, callId);
    client.lastCall = Math.max(client.lastCall, callId);
    client.replies.raw(reader.buffer, start, end);
  }

  async finish(): Promise<FlushBatch> {
    const { batch } = this;
    await forEachInSlices(this.inodes.values(), (row) => {
      if (row.existed) {
        const key = this.bodyOf(row);
        batch.deleteInode(key.varint(), key.string());
      }
      if (row.exists) batch.insertInode(readInode(this.bodyOf(row)));
    });
    await forEachInSlices(this.blocks.values(), (row) => {
      const body = this.bodyOf(row);
      const fileId = body.varint();
      const ordinal = body.varint();
      if (row.existed) batch.deleteBlock(fileId, ordinal);
      if (row.exists) batch.insertBlock(readBlockValue(body, fileId, ordinal));
    });
    await forEachInSlices(this.clients, ([clientId, { firstCall, lastCall, replies }]) => {
      batch.saveReplies({ clientId, firstCall, lastCall, replies: replies.view() });
    });
    return batch;
  }

  private bodyOf({ payload, start }: RowHistory): ByteReader {
    return this.reader.reset(payload, start, payload.length);
  }
}
