/** Rows in PostgreSQL's binary COPY format: the cheapest way in, for both ends. */
import { ByteWriter } from '../protocol/bytes.js';
import type { Transaction } from './database.js';
import { toStoredText } from './stored-text.js';

/** The signature, then no flags and no header extension. */
const HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const END_OF_ROWS = -1;
const NULL_LENGTH = -1;
const INT4_OID = 23;
const TWO_TO_32 = 2 ** 32;

/** Each row is `begin()` and then one value per column, in order and of exactly the column's type. */
export class CopyRows {
  private readonly out = new ByteWriter();
  private readonly statement: string;

  constructor(
    table: string,
    private readonly columns: readonly string[],
  ) {
    this.statement = `COPY ${table} (${columns.join(', ')}) FROM STDIN (FORMAT binary)`;
  }

  begin(): this {
    if (this.out.length === 0) this.out.raw(HEADER);
    this.writeInt16(this.columns.length);
    return this;
  }

  null(): this {
    this.out.int32BE(NULL_LENGTH);
    return this;
  }

  boolean(value: boolean): this {
    this.out.int32BE(1);
    this.out.byte(value ? 1 : 0);
    return this;
  }

  smallint(value: number): this {
    this.out.int32BE(2);
    this.writeInt16(value);
    return this;
  }

  integer(value: number): this {
    this.out.int32BE(4);
    this.out.int32BE(value);
    return this;
  }

  bigint(value: number | bigint): this {
    const wide = typeof value === 'bigint';
    this.out.int32BE(8);
    this.out.int32BE(wide ? Number(value >> 32n) : Math.floor(value / TWO_TO_32));
    this.out.int32BE(wide ? Number(value & 0xffffffffn) : value >>> 0);
    return this;
  }

  text(value: string): this {
    const start = this.beginValue();
    this.out.utf8(toStoredText(value));
    return this.endValue(start);
  }

  /** For `bytea` and `uuid`. */
  bytes(value: Buffer): this {
    this.out.int32BE(value.length);
    this.out.raw(value);
    return this;
  }

  integers(values: readonly number[]): this {
    const start = this.beginValue();
    // One dimension, no nulls, the element type, the length and the first index.
    for (const word of [1, 0, INT4_OID, values.length, 1]) this.out.int32BE(word);
    for (const value of values) this.integer(value);
    return this.endValue(start);
  }

  /** Inserts the rows. It can be repeated, in a new transaction. */
  async insert(sql: Transaction): Promise<void> {
    if (this.out.length === 0) return;
    this.writeInt16(END_OF_ROWS);
    const data = this.out.view();
    this.out.length -= 2;
    await sql.copy(this.statement, data);
  }

  private writeInt16(value: number): void {
    this.out.byte(value >> 8);
    this.out.byte(value);
  }

  private beginValue(): number {
    this.out.int32BE(0);
    return this.out.length;
  }

  private endValue(start: number): this {
    this.out.setInt32BE(start - 4, this.out.length - start);
    return this;
  }
}
