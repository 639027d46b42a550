/**
 * How an entry lies in cells. Its first cell holds a header and the start of its payload, which is
 * the length of its name, the name in UTF-8, and a value. The rest follows in chained cells.
 */
import { ByteWriter, type ByteReader } from '../../protocol/bytes.js';
import { CELL_BYTES, NEXT, NO_CELL, type Cell, type Cells } from './cells.js';

/** Kind, the referenced bit, and the top 12 bits of both 44-bit ids. Zero in any other cell. */
const FLAGS = 1;
const PARENT_LOW = 2;
const ID_LOW = 3;
export const KEY_CHAIN = 4;
export const ID_CHAIN = 5;
export const LEFT = 6;
export const RIGHT = 7;
/** The low 32 bits of the log position of the entry's last change. */
export const CHANGED_AT = 8;
const HEAD_PAYLOAD = 36;
const TAIL_PAYLOAD = 8;

const KIND_MASK = 0b111;
const REFERENCED = 0b1000;
const PARENT_HIGH_SHIFT = 8;
const ID_HIGH_SHIFT = 20;
const HIGH_MASK = 0xfff;
const TWO_TO_32 = 2 ** 32;

export const Kind = {
  None: 0,
  Directory: 1,
  File: 2,
  /** A name known not to exist. */
  Absent: 3,
  Block: 4,
  /** How many of a directory's children are cached. */
  Tally: 5,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** An entry's key, in a form that can be hashed and compared. It is reused from call to call. */
export class Key {
  parentId = 0;
  readonly name = new ByteWriter();

  set(parentId: number, name: string): this {
    this.parentId = parentId;
    this.name.length = 0;
    this.name.utf8(name);
    return this;
  }
}

export class Entries {
  private readonly joined = new ByteWriter();
  private readonly payload = new ByteWriter();

  constructor(private readonly cells: Cells) {}

  kind(entry: Cell): Kind {
    return (this.cells.get(entry, FLAGS) & KIND_MASK) as Kind;
  }

  parentId(entry: Cell): number {
    return this.wideId(entry, PARENT_LOW, PARENT_HIGH_SHIFT);
  }

  id(entry: Cell): number {
    return this.wideId(entry, ID_LOW, ID_HIGH_SHIFT);
  }

  private wideId(entry: Cell, lowWord: number, shift: number): number {
    const high = (this.cells.get(entry, FLAGS) >>> shift) & HIGH_MASK;
    const low = this.cells.get(entry, lowWord) >>> 0;
    return high === 0 ? low : high * TWO_TO_32 + low;
  }

  markReferenced(entry: Cell): void {
    this.cells.set(entry, FLAGS, this.cells.get(entry, FLAGS) | REFERENCED);
  }

  /** Clears the referenced bit, and returns whether it was set. */
  takeReferenced(entry: Cell): boolean {
    const flags = this.cells.get(entry, FLAGS);
    this.cells.set(entry, FLAGS, flags & ~REFERENCED);
    return (flags & REFERENCED) !== 0;
  }

  /** Writes an entry, all but its links, and returns how many cells it takes. */
  write(entry: Cell, kind: Kind, key: Key, id: number, value: ByteWriter): number {
    const { cells, payload } = this;
    const flags =
      kind |
      (cells.get(entry, FLAGS) & REFERENCED) |
      ((key.parentId / TWO_TO_32) << PARENT_HIGH_SHIFT) |
      ((id / TWO_TO_32) << ID_HIGH_SHIFT);
    cells.set(entry, FLAGS, flags);
    cells.set(entry, PARENT_LOW, key.parentId | 0);
    cells.set(entry, ID_LOW, id | 0);

    payload.length = 0;
    payload.varint(key.name.length);
    payload.raw(key.name.buffer, 0, key.name.length);
    payload.raw(value.buffer, 0, value.length);
    return this.spread(entry, payload.buffer, payload.length);
  }

  private spread(entry: Cell, source: Buffer, length: number): number {
    const { cells } = this;
    cells.freeChain(cells.get(entry, NEXT));
    cells.set(entry, NEXT, NO_CELL);
    let copied = 0;
    for (let cell = entry, count = 1; ; count++) {
      const page = cells.page(cell);
      const end = cells.offset(cell) + CELL_BYTES;
      let at = cells.offset(cell) + (cell === entry ? HEAD_PAYLOAD : TAIL_PAYLOAD);
      while (at < end && copied < length) page[at++] = source[copied++]!;
      if (copied === length) return count;
      const next = cells.allocate();
      cells.set(cell, NEXT, next);
      cell = next;
    }
  }

  /** Points `reader` at the entry's payload, until the next call. */
  read(entry: Cell, reader: ByteReader): ByteReader {
    const { cells, joined } = this;
    const start = cells.offset(entry);
    if (cells.get(entry, NEXT) === NO_CELL) {
      return reader.reset(cells.page(entry), start + HEAD_PAYLOAD, start + CELL_BYTES);
    }
    joined.length = 0;
    for (let cell = entry; cell !== NO_CELL; cell = cells.get(cell, NEXT)) {
      joined.reserve(CELL_BYTES);
      const page = cells.page(cell);
      const end = cells.offset(cell) + CELL_BYTES;
      let at = cells.offset(cell) + (cell === entry ? HEAD_PAYLOAD : TAIL_PAYLOAD);
      while (at < end) joined.buffer[joined.length++] = page[at++]!;
    }
    return reader.reset(joined.buffer, 0, joined.length);
  }

  readKey(entry: Cell, reader: ByteReader, key: Key): Key {
    const end = this.read(entry, reader).delimitedEnd();
    key.parentId = this.parentId(entry);
    key.name.length = 0;
    key.name.raw(reader.buffer, reader.position, end);
    return key;
  }

  /** Orders a name against an entry's by signed bytes, as HDFS does. Names are under 16 KiB. */
  compareName(name: ByteWriter, entry: Cell): number {
    const { cells } = this;
    let cell = entry;
    let page = cells.page(cell);
    let at = cells.offset(cell) + HEAD_PAYLOAD;
    let end = cells.offset(cell) + CELL_BYTES;
    let length = page[at++]!;
    if (length > 0x7f) length = (length & 0x7f) | (page[at++]! << 7);

    const bytes = name.buffer;
    const shared = Math.min(length, name.length);
    for (let index = 0; index < shared; index++, at++) {
      if (at === end) {
        cell = cells.get(cell, NEXT);
        page = cells.page(cell);
        at = cells.offset(cell) + TAIL_PAYLOAD;
        end = cells.offset(cell) + CELL_BYTES;
      }
      if (bytes[index] !== page[at]) return (bytes[index]! ^ 0x80) - (page[at]! ^ 0x80);
    }
    return name.length - length;
  }
}
