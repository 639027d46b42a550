import fc from 'fast-check';
import protobuf from 'protobufjs';
import { expect, test } from 'vitest';
import { ByteReader, ByteWriter, holdsBytes } from '../../src/protocol/bytes.js';

/** Spread evenly over bit lengths, so that every length of varint comes up. */
function anySigned(mostBits) {
  return fc
    .integer({ min: 0, max: mostBits })
    .chain((bits) => fc.bigInt(-(2n ** BigInt(bits)), 2n ** BigInt(bits) - 1n));
}

const anyBytes = fc
  .oneof(fc.nat(200), fc.integer({ min: 16_380, max: 16_390 }))
  .map((length) => Buffer.alloc(length, 'abcdefg'));

const anyText = fc.oneof(
  fc.string({ maxLength: 200, size: 'max' }),
  fc.string({ unit: 'binary', maxLength: 100, size: 'max' }),
);

/** For each kind of value: our writer, protobufjs's writer and our reader. */
const KINDS = [
  {
    values: anySigned(53).map(Number),
    write: (out, value) => out.varint(value),
    reference: (out, value) => out.int64(String(value)),
    read: (reader) => reader.varint(),
  },
  {
    values: anySigned(63),
    write: (out, value) => out.bigVarint(value),
    reference: (out, value) => out.int64(String(value)),
    read: (reader) => reader.bigVarint(),
  },
  {
    values: anySigned(52).map(Number),
    write: (out, value) => out.zigzag(value),
    reference: (out, value) => out.sint64(String(value)),
    read: (reader) => reader.zigzag(),
  },
  {
    values: anyText,
    write: (out, value) => out.string(value),
    reference: (out, value) => out.string(value),
    read: (reader) => reader.string(),
  },
  {
    values: anyBytes,
    write(out, value) {
      const start = out.beginDelimited();
      out.raw(Buffer.concat([Buffer.of(1), value, Buffer.of(2)]), 1, value.length + 1);
      out.endDelimited(start);
    },
    reference: (out, value) => out.bytes(value),
    read: (reader) => reader.bytes(),
  },
];

const anyItem = fc.oneof(...KINDS.map((kind) => kind.values.map((value) => ({ kind, value }))));

function written(items, capacity) {
  const out = new ByteWriter(capacity);
  for (const { kind, value } of items) kind.write(out, value);
  return out.take();
}

test('writes what protobufjs writes, and reads it back', () => {
  const agrees = fc.property(fc.array(anyItem), fc.nat(64), (items, capacity) => {
    const reference = protobuf.Writer.create();
    for (const { kind, value } of items) kind.reference(reference, value);
    const bytes = written(items, capacity);
    expect(bytes.toString('hex')).toBe(Buffer.from(reference.finish()).toString('hex'));

    const reader = new ByteReader(bytes);
    for (const { kind, value } of items) expect(String(kind.read(reader))).toBe(String(value));
    expect(reader.atEnd).toBe(true);
  });
  fc.assert(agrees, { numRuns: 500 });
});

test('a reader never passes its end, even when the buffer goes on', () => {
  fc.assert(
    fc.property(anyItem, fc.nat(), (item, cut) => {
      const bytes = written([item]);
      expect(() => item.kind.read(new ByteReader(bytes, 0, cut % bytes.length))).toThrow(
        RangeError,
      );
    }),
  );
});

test('skipField passes over exactly one value of each wire type', () => {
  const anyField = fc.oneof(
    fc.tuple(fc.constant(0), fc.constant('int64'), anySigned(63).map(String)),
    fc.tuple(fc.constant(1), fc.constant('double'), fc.double()),
    fc.tuple(fc.constant(2), fc.constant('bytes'), anyBytes),
    fc.tuple(fc.constant(5), fc.constant('sfixed32'), fc.integer()),
  );
  fc.assert(
    fc.property(anyField, ([wireType, type, value]) => {
      const bytes = protobuf.Writer.create()[type](value).uint32(42).finish();
      const reader = new ByteReader(Buffer.from(bytes));
      reader.skipField(0x08 | wireType);
      expect([reader.varint(), reader.atEnd]).toEqual([42, true]);
    }),
  );
});

test('what take() returned is not touched by later writes', () => {
  fc.assert(
    fc.property(anyBytes, fc.nat(300), (bytes, capacity) => {
      const out = new ByteWriter(capacity);
      out.raw(bytes);
      const taken = out.take();
      out.raw(Buffer.alloc(bytes.length));
      expect(taken.equals(bytes)).toBe(true);
    }),
  );
});

test('int32BE and holdsBytes agree with Buffer', () => {
  const twoBits = fc.uint8Array({ max: 1, maxLength: 3 }).map((bytes) => Buffer.from(bytes));
  fc.assert(
    fc.property(fc.integer(), twoBits, twoBits, (number, held, sought) => {
      const out = new ByteWriter(1);
      out.int32BE(number);
      out.raw(held);
      expect(out.view().readInt32BE()).toBe(number);
      expect(holdsBytes(out.buffer, 4, out.length, sought)).toBe(held.equals(sought));
    }),
  );
});

test('an endless varint and a negative length are refused', () => {
  const minusOne = Buffer.from('ffffffffffffffffff01', 'hex');
  expect(() => new ByteReader(Buffer.alloc(20, 0x80)).varint()).toThrow('longer than ten bytes');
  expect(() => new ByteReader(minusOne).bytes()).toThrow(RangeError);
});
