import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  encodeEnvelope,
  encodeLargeEnvelope,
  readEnvelope,
} from '../../src/protocol/banyan/envelope.js';
import { ForwardedCall } from '../../src/protocol/banyan/peer-protocol.js';
import { MethodHeader } from '../../src/protocol/messages/rpc.js';
import { seedFor } from '../support/random.js';

const text = fc.string({ unit: 'grapheme' });
const bytes = (constraints) => fc.uint8Array(constraints).map((array) => Buffer.from(array));

const anyCall = fc.record({
  origin: fc.record({
    user: text,
    realUser: fc.option(text, { nil: undefined }),
    address: text,
    clientId: bytes({ minLength: 16, maxLength: 16 }),
  }),
  method: fc.record({
    methodName: text,
    declaringClassProtocolName: text,
    clientProtocolVersion: fc.constant(1),
  }),
  body: bytes({ maxLength: 6000, size: 'max' }),
  callId: fc.nat(),
  retryCount: fc.nat(),
  mountVersion: fc.maxSafeNat(),
  hops: fc.nat(),
  ticket: fc.maxSafeNat(),
  foundAt: fc.option(text, { nil: undefined }),
});

const read = (frame: Buffer) => readEnvelope({ frame, bodyStart: 0, bodyEnd: frame.length });

test('an envelope is read and written as protobufjs does it', () => {
  const property = fc.property(anyCall, (call) => {
    const { origin, method, body, ...numbers } = call;
    const envelope = read(ForwardedCall.encode(call));
    const { frame, methodStart, methodEnd, bodyStart, bodyEnd } = envelope;
    expect(envelope).toMatchObject({
      ...numbers,
      caller: { user: origin.user, realUser: origin.realUser, address: origin.address },
      clientId: { bytes: origin.clientId, hex: origin.clientId.toString('hex') },
    });
    expect(MethodHeader.decode(frame, methodStart, methodEnd)).toEqual(method);
    expect(frame.subarray(bodyStart, bodyEnd).equals(body)).toBe(true);

    const name = { protocol: method.declaringClassProtocolName, name: method.methodName };
    const written = encodeEnvelope({ ...envelope, method: name });
    expect(written.equals(ForwardedCall.encodeDelimited(call))).toBe(true);
    const pieces = encodeLargeEnvelope({ ...envelope, method: name });
    expect(Buffer.concat(pieces).equals(written)).toBe(true);
  });
  fc.assert(property, { seed: seedFor('envelopes') });
});

test('an envelope that is cut short is refused', () => {
  const property = fc.property(anyCall, fc.nat(), (call, cut) => {
    const frame = ForwardedCall.encode({ ...call, foundAt: undefined });
    expect(() => read(frame.subarray(0, cut % frame.length))).toThrow(RangeError);
  });
  fc.assert(property, { seed: seedFor('short envelopes') });
});
