import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteReader } from '../../src/protocol/bytes.js';
import { GetBlockLocationsRequest } from '../../src/protocol/messages/client-streams.js';
import { messages } from './declared-schemas.js';

const signed32 = fc.integer();
const unsigned32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });

const SCALARS = {
  bool: fc.boolean(),
  string: fc.string({ unit: 'binary' }),
  bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  float: fc.float(),
  double: fc.double(),
  int32: signed32,
  sint32: signed32,
  sfixed32: signed32,
  uint32: unsigned32,
  fixed32: unsigned32,
};

function anyValueOf(type) {
  if (type.fields) return anyMessage(type);
  if (type.values) return fc.constantFrom(...Object.keys(type.values));
  if (type.typeName in SCALARS) return SCALARS[type.typeName];
  const keepsAllBits = typeof type.fromWire({ low: 0, high: 0 }) === 'bigint';
  return keepsAllBits ? fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n) : fc.maxSafeInteger();
}

function anyMessage({ fields }) {
  const members = {};
  const requiredKeys = [];
  for (const [name, { label, type }] of Object.entries(fields)) {
    const value = anyValueOf(type);
    members[name] = label === 'repeated' ? fc.array(value, { maxLength: 2 }) : value;
    if (label !== 'optional') requiredKeys.push(name);
  }
  return fc.record(members, { requiredKeys, noNullPrototype: true });
}

test.each([...messages])('$typeName survives a round trip', (message) => {
  const survives = fc.property(anyMessage(message), (value) => {
    expect(message.decode(message.encode(value))).toEqual(value);

    const reader = new ByteReader(Buffer.concat([message.encodeDelimited(value), Buffer.of(0xff)]));
    const end = reader.delimitedEnd();
    expect(message.decode(reader.buffer, reader.position, end)).toEqual(value);
  });
  fc.assert(survives, { numRuns: 30 });
});

test("Java's Long.MAX_VALUE and -1 keep their bits as numbers", () => {
  const offset = '10' + 'ff'.repeat(9) + '01';
  const length = '18' + 'ff'.repeat(8) + '7f';
  const bytes = Buffer.from('0a012f' + offset + length, 'hex');

  const request = GetBlockLocationsRequest.decode(bytes);

  expect(request).toEqual({ src: '/', offset: -1, length: 2 ** 63 });
  expect(GetBlockLocationsRequest.encode(request)).toEqual(bytes);
});

test('a missing required field is refused in both directions', () => {
  expect(() => GetBlockLocationsRequest.encode({ src: '/', offset: 0 })).toThrow('length');
  expect(() => GetBlockLocationsRequest.decode(Buffer.from('0a012f1000', 'hex'))).toThrow('length');
});
