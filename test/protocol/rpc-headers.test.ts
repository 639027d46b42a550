import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteReader, ByteWriter } from '../../src/protocol/bytes.js';
import { RpcRequestHeader, RpcResponseHeader } from '../../src/protocol/messages/rpc.js';
import {
  clientIdOf,
  NO_CLIENT_ID,
  readRequestHeader,
  readSuccessHeader,
  writeRequestHeader,
  writeSuccessHeader,
} from '../../src/protocol/rpc/headers.js';

const anyClientId = fc
  .oneof(fc.constant([]), fc.uint8Array({ minLength: 16, maxLength: 16 }))
  .map((bytes) => Buffer.from(bytes));

const anyHeader = fc.record(
  {
    rpcKind: fc.constant('RPC_PROTOCOL_BUFFER'),
    rpcOp: fc.constant('RPC_FINAL_PACKET'),
    callId: fc.integer(),
    clientId: anyClientId,
    retryCount: fc.integer(),
    stateId: fc.maxSafeInteger(),
  },
  { requiredKeys: ['callId', 'clientId'] },
);

const read = (bytes) => readRequestHeader(new ByteReader(bytes), NO_CLIENT_ID);

test('reads the request headers that protobufjs writes', () => {
  fc.assert(
    fc.property(anyHeader, fc.option(anyClientId), (header, otherId) => {
      const bytes = RpcRequestHeader.encodeDelimited(header);
      const reader = new ByteReader(Buffer.concat([bytes, Buffer.of(0x18, 0x02)]));

      expect(readRequestHeader(reader, clientIdOf(otherId ?? header.clientId))).toEqual({
        callId: header.callId,
        clientId: clientIdOf(header.clientId),
        retryCount: header.retryCount ?? -1,
      });
      expect(reader.position).toBe(bytes.length);
    }),
  );
});

test('writes the success header that protobufjs writes', () => {
  fc.assert(
    fc.property(fc.integer(), anyClientId, fc.integer(), (callId, clientId, retryCount) => {
      const out = new ByteWriter(1);
      writeSuccessHeader(out, { callId, clientId: clientIdOf(clientId), retryCount });

      const header = { status: 'SUCCESS', serverIpcVersionNum: 9, clientId, retryCount };
      expect(out.view()).toEqual(
        RpcResponseHeader.encodeDelimited({ ...header, callId: callId >>> 0 }),
      );
    }),
  );
});

test('writes the request header that protobufjs writes', () => {
  fc.assert(
    fc.property(fc.integer(), anyClientId, fc.integer(), (callId, clientId, retryCount) => {
      const identity = { callId, clientId, retryCount };
      const out = new ByteWriter(1);
      writeRequestHeader(out, identity);

      const kind = { rpcKind: 'RPC_PROTOCOL_BUFFER', rpcOp: 'RPC_FINAL_PACKET' };
      expect(out.view()).toEqual(RpcRequestHeader.encodeDelimited({ ...kind, ...identity }));
    }),
  );
});

test('reads the header of a success, and leaves that of a failure alone', () => {
  const anyStatus = fc.constantFrom('SUCCESS', 'ERROR', 'FATAL');
  fc.assert(
    fc.property(fc.nat(), anyStatus, anyClientId, (callId, status, clientId) => {
      const bytes = RpcResponseHeader.encodeDelimited({ callId, status, clientId });
      const reader = new ByteReader(bytes);

      const expected = status === 'SUCCESS' ? [callId, bytes.length] : [undefined, 0];
      expect([readSuccessHeader(reader), reader.position]).toEqual(expected);
    }),
  );
});

test('a header that is cut short is refused', () => {
  fc.assert(
    fc.property(anyHeader, fc.nat(), (header, cut) => {
      const bytes = RpcRequestHeader.encodeDelimited(header);
      expect(() => read(bytes.subarray(0, cut % bytes.length))).toThrow(RangeError);
    }),
  );
});

test.each([
  [{ clientId: Buffer.alloc(5) }, 'a client id has 16 bytes, not 5'],
  [{ rpcKind: 'RPC_WRITABLE' }, 'only protobuf calls'],
])('a header with %o is refused', (change, reason) => {
  const header = { callId: 1, clientId: Buffer.alloc(16), ...change };
  expect(() => read(RpcRequestHeader.encodeDelimited(header))).toThrow(reason);
});
