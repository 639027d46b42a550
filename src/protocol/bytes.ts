/** Allocation-light readers and writers of varints and strings, for the paths that must be fast. */

const TWO_TO_32 = 2 ** 32;
const LONGEST_VARINT = 10;
/** Up to this length a loop beats the call into Node's native copy and UTF-8 code. */
const SHORT = 48;

export class ByteWriter {
  buffer: Buffer;
  length = 0;

  constructor(private readonly initialCapacity = 256) {
    this.buffer = Buffer.allocUnsafe(initialCapacity);
  }

  /** Makes room for `count` more bytes. It may replace `buffer`. */
  reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.length + count, this.buffer.length * 2));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }

  /** What has been written. It is valid until the next write. */
  view(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  /** Returns what has been written, for the caller to keep, and starts again empty. */
  take(): Buffer {
    let taken = this.view();
    if (this.buffer.length > this.initialCapacity) {
      this.buffer = Buffer.allocUnsafe(this.initialCapacity);
    } else {
      taken = Buffer.from(taken);
    }
    this.length = 0;
    return taken;
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  int32BE(value: number): void {
    this.reserve(4);
    this.setInt32BE(this.length, value);
    this.length += 4;
  }

  setInt32BE(offset: number, value: number): void {
    const buffer = this.buffer;
    buffer[offset] = value >>> 24;
    buffer[offset + 1] = value >>> 16;
    buffer[offset + 2] = value >>> 8;
    buffer[offset + 3] = value;
  }

  /** A protobuf varint. Negative integers take ten bytes, as Java's longs do. */
  varint(value: number): void {
    if (value >= 0 && value < 0x80) {
      this.byte(value);
    } else {
      this.varintOfHalves(value >>> 0, Math.floor(value / TWO_TO_32) >>> 0);
    }
  }

  bigVarint(value: bigint): void {
    const approximate = Number(value);
    if (Number.isSafeInteger(approximate)) {
      this.varint(approximate);
    } else {
      this.varintOfHalves(Number(value & 0xffffffffn), Number((value >> 32n) & 0xffffffffn));
    }
  }

  /** A varint that is short for small values of either sign, up to 2^52. */
  zigzag(value: number): void {
    this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  private varintOfHalves(low: number, high: number): void {
    this.reserve(LONGEST_VARINT);
    const buffer = this.buffer;
    let at = this.length;
    while (high !== 0 || low > 0x7f) {
      buffer[at++] = low | 0x80;
      low = ((low >>> 7) | (high << 25)) >>> 0;
      high >>>= 7;
    }
    buffer[at++] = low;
    this.length = at;
  }

  raw(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    const buffer = this.buffer;
    if (end - start > SHORT) {
      const whole = start === 0 && end === source.length;
      buffer.set(whole ? source : source.subarray(start, end), this.length);
      this.length += end - start;
      return;
    }
    let at = this.length;
    for (let index = start; index < end; index++) buffer[at++] = source[index]!;
    this.length = at;
  }

  /** Text as UTF-8, with no length. */
  utf8(text: string): void {
    if (text.length <= SHORT && this.tryAscii(text)) return;
    this.reserve(text.length * 3);
    this.length += this.buffer.write(text, this.length);
  }

  private tryAscii(text: string): boolean {
    this.reserve(text.length);
    const buffer = this.buffer;
    let at = this.length;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0x7f) return false;
      buffer[at++] = code;
    }
    this.length = at;
    return true;
  }

  /** Text as UTF-8, after its length in bytes. */
  string(text: string): void {
    const start = this.beginDelimited();
    this.utf8(text);
    this.endDelimited(start);
  }

  /** Starts a run of bytes whose length `endDelimited` puts before it. */
  beginDelimited(): number {
    this.byte(0);
    return this.length;
  }

  endDelimited(start: number): void {
    const size = this.length - start;
    if (size < 0x80) {
      this.buffer[start - 1] = size;
      return;
    }
    const extra = Math.floor((31 - Math.clz32(size)) / 7);
    this.reserve(extra + LONGEST_VARINT);
    this.buffer.copyWithin(start + extra, start, this.length);
    this.length = start - 1;
    this.varint(size);
    this.length += size;
  }
}

/** Reads what `ByteWriter` writes. It throws a RangeError rather than pass `end`. */
export class ByteReader {
  constructor(
    public buffer: Buffer,
    public position = 0,
    public end = buffer.length,
  ) {}

  reset(buffer: Buffer, position: number, end: number): this {
    this.buffer = buffer;
    this.position = position;
    this.end = end;
    return this;
  }

  get atEnd(): boolean {
    return this.position >= this.end;
  }

  byte(): number {
    if (this.position >= this.end) throw new RangeError('the data ends too early');
    return this.buffer[this.position++]!;
  }

  /** A signed 64-bit varint, exact up to 2^53. */
  varint(): number {
    const start = this.position;
    let byte = this.byte();
    if (byte < 0x80) return byte;
    let value = byte & 0x7f;
    for (let shift = 7; shift < 28; shift += 7) {
      byte = this.byte();
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    for (let scale = 2 ** 28; scale < 2 ** 56; scale *= 0x80) {
      byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    this.position = start;
    return Number(this.wideVarint());
  }

  bigVarint(): bigint {
    const start = this.position;
    const approximate = this.varint();
    if (Number.isSafeInteger(approximate)) return BigInt(approximate);
    this.position = start;
    return this.wideVarint();
  }

  private wideVarint(): bigint {
    let value = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.byte();
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return BigInt.asIntN(64, value);
    }
    throw new RangeError('a varint is longer than ten bytes');
  }

  zigzag(): number {
    const value = this.varint();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** Reads a length, and returns where the run of that many bytes ends. */
  delimitedEnd(): number {
    return this.endOf(this.varint());
  }

  skip(count: number): void {
    this.position = this.endOf(count);
  }

  private endOf(count: number): number {
    if (count < 0 || count > this.end - this.position) {
      throw new RangeError('a length points past the end of the data');
    }
    return this.position + count;
  }

  string(): string {
    const end = this.delimitedEnd();
    const text = this.buffer.toString('utf8', this.position, end);
    this.position = end;
    return text;
  }

  /** A delimited run of bytes, aliasing the buffer. */
  bytes(): Buffer {
    const end = this.delimitedEnd();
    const bytes = this.buffer.subarray(this.position, end);
    this.position = end;
    return bytes;
  }

  /** Passes over the value of the protobuf field with this tag. */
  skipField(tag: number): void {
    const wireType = tag & 7;
    if (wireType === 0) this.varint();
    else if (wireType === 1) this.skip(8);
    else if (wireType === 2) this.position = this.delimitedEnd();
    else if (wireType === 5) this.skip(4);
    else throw new RangeError(`protobuf has no wire type ${wireType}`);
  }
}

/** Whether `buffer` holds exactly `expected` from `start` to `end`. */
export function holdsBytes(buffer: Buffer, start: number, end: number, expected: Buffer): boolean {
  if (end - start !== expected.length) return false;
  for (let index = 0; index < expected.length; index++) {
    if (buffer[start + index] !== expected[index]) return false;
  }
  return true;
}
