/**
 * How an entry lies in cells. Its first cell holds a header and the start of its payload, which is
 * where its name ends in two bytes, the name in UTF-8, and a value. The rest follows in chained
 * cells. Payloads are hashed, compared and copied a word at a time.
 */
import { ByteWriter, type ByteReader } from '../../protocol/bytes.js';
import { CELL_BYTES, NEXT, NO_CELL, type Cell, type Cells } from './cells.js';

/** Kind, the referenced bit, and the top 12 bits of both 44-bit ids. Zero in any other cell. */
const FLAGS = 1;
const PARENT_LOW = 2;
const ID_LOW = 3;
export const ID_CHAIN = 4;
export const LEFT = 5;
export const RIGHT = 6;
/** The low 32 bits of the log position of the entry's last change. */
export const CHANGED_AT = 7;
export const HEAD_PAYLOAD = 8;
const TAIL_PAYLOAD = 2;
const NAME_START = 2;
const WHOLE = 2 ** 30;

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
  /** A name known not to exist. In place of an id it has the cache's era. */
  Absent: 3,
  Block: 4,
  /** The number and the order of a directory's cached children. */
  Family: 5,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** An entry's key, and after it the value to store, if any. It is reused from call to call. */
export class Draft {
  parentId = 0;
  readonly payload = new ByteWriter();
  /** Where the name ends in the payload. */
  nameEnd = 0;

  setKey(parentId: number, name: string): this {
    const { payload } = this;
    this.parentId = parentId;
    payload.length = NAME_START;
    payload.utf8(name);
    this.nameEnd = payload.length;
    payload.words.setUint16(0, this.nameEnd, true);
    return this;
  }

  hashName(seed: number): number {
    const { nameEnd } = this;
    const { words } = this.payload;
    let hash = seed;
    for (let at = 0; at < nameEnd; at += 4) {
      const spare = at + 4 - nameEnd;
      const word = words.getInt32(at, true);
      hash = Math.imul(hash ^ (spare > 0 ? word << (8 * spare) : word), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return hash;
  }
}

export class Entries {
  private readonly joined = new ByteWriter();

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
    const page = this.cells.words(entry);
    const start = this.cells.offset(entry);
    const high = (page.getInt32(start + 4 * FLAGS, true) >>> shift) & HIGH_MASK;
    const low = page.getUint32(start + 4 * lowWord, true);
    return high === 0 ? low : high * TWO_TO_32 + low;
  }

  hasKey(entry: Cell, draft: Draft): boolean {
    return this.parentId(entry) === draft.parentId && this.compareName(draft, entry) === 0;
  }

  markReferenced(entry: Cell): void {
    const flags = this.cells.get(entry, FLAGS);
    if ((flags & REFERENCED) === 0) this.cells.set(entry, FLAGS, flags | REFERENCED);
  }

  /** Clears the referenced bit, and returns whether it was set. */
  takeReferenced(entry: Cell): boolean {
    const flags = this.cells.get(entry, FLAGS);
    this.cells.set(entry, FLAGS, flags & ~REFERENCED);
    return (flags & REFERENCED) !== 0;
  }

  /** Writes an entry, all but its links, and returns how many cells it takes. */
  write(entry: Cell, kind: Kind, id: number, { parentId, payload }: Draft): number {
    const { cells } = this;
    const flags =
      kind |
      (cells.get(entry, FLAGS) & REFERENCED) |
      ((parentId / TWO_TO_32) << PARENT_HIGH_SHIFT) |
      ((id / TWO_TO_32) << ID_HIGH_SHIFT);
    cells.set(entry, FLAGS, flags);
    cells.set(entry, PARENT_LOW, parentId | 0);
    cells.set(entry, ID_LOW, id | 0);

    payload.reserve(4);
    const { words: source, length } = payload;
    let copied = 0;
    for (let cell = entry, count = 1; ; count++) {
      const page = cells.words(cell);
      const end = cells.offset(cell) + CELL_BYTES;
      let at = cells.offset(cell) + 4 * (cell === entry ? HEAD_PAYLOAD : TAIL_PAYLOAD);
      for (; at < end && copied < length; at += 4, copied += 4) {
        page.setInt32(at, source.getInt32(copied, true), true);
      }
      if (copied >= length) {
        cells.cutChainAfter(cell);
        return count;
      }
      cell = cells.extendChain(cell);
    }
  }

  /** Points `reader` at the entry's name, until the next call, and returns where the name ends. */
  read(entry: Cell, reader: ByteReader): number {
    const { cells } = this;
    const nameEnd = this.nameEnd(entry);
    if (cells.get(entry, NEXT) !== NO_CELL) {
      const joined = this.copyPayload(entry, this.joined, WHOLE);
      reader.reset(joined.buffer, NAME_START, joined.length);
      return nameEnd;
    }
    const start = cells.offset(entry) + 4 * HEAD_PAYLOAD;
    reader.reset(cells.bytes(entry), start + NAME_START, cells.offset(entry) + CELL_BYTES);
    return start + nameEnd;
  }

  readKey(entry: Cell, draft: Draft): Draft {
    draft.parentId = this.parentId(entry);
    draft.nameEnd = this.nameEnd(entry);
    this.copyPayload(entry, draft.payload, draft.nameEnd).length = draft.nameEnd;
    return draft;
  }

  /** Orders a draft's name against an entry's by signed bytes, as HDFS does. */
  compareName({ payload, nameEnd }: Draft, entry: Cell): number {
    const { cells } = this;
    const { words } = payload;
    let cell = entry;
    let page = cells.words(cell);
    let start = cells.offset(cell) + 4 * HEAD_PAYLOAD;
    let cellEnd = CELL_BYTES - 4 * HEAD_PAYLOAD;
    const otherEnd = page.getUint16(start, true);
    const shared = Math.min(nameEnd, otherEnd);
    for (let at = 0; at < shared; at += 4) {
      if (at === cellEnd) {
        cell = cells.get(cell, NEXT);
        page = cells.words(cell);
        start = cells.offset(cell) + 4 * TAIL_PAYLOAD - at;
        cellEnd += CELL_BYTES - 4 * TAIL_PAYLOAD;
      }
      const ours = words.getInt32(at, true);
      const theirs = page.getInt32(start + at, true);
      const differences = (ours ^ theirs) & (at === 0 ? ~0xffff : ~0);
      if (differences === 0) continue;
      const byte = (31 - Math.clz32(differences & -differences)) >> 3;
      if (at + byte >= shared) break;
      return ((ours << (24 - 8 * byte)) >> 24) - ((theirs << (24 - 8 * byte)) >> 24);
    }
    return nameEnd - otherEnd;
  }

  private nameEnd(entry: Cell): number {
    return this.cells.get(entry, HEAD_PAYLOAD) & 0xffff;
  }

  private copyPayload(entry: Cell, out: ByteWriter, wanted: number): ByteWriter {
    const { cells } = this;
    out.length = 0;
    for (let cell = entry; cell !== NO_CELL && out.length < wanted; cell = cells.get(cell, NEXT)) {
      out.reserve(CELL_BYTES);
      const { words } = out;
      const page = cells.words(cell);
      const end = cells.offset(cell) + CELL_BYTES;
      let to = out.length;
      let at = cells.offset(cell) + 4 * (cell === entry ? HEAD_PAYLOAD : TAIL_PAYLOAD);
      for (; at < end && to < wanted; at += 4, to += 4) {
        words.setInt32(to, page.getInt32(at, true), true);
      }
      out.length = to;
    }
    return out;
  }
}
