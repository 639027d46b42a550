import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NumberedPaths, shortestNameLength } from '../../src/bench/paths.js';
import { CallFramer, RequestTemplate } from '../../src/bench/request-template.js';
import { ByteWriter } from '../../src/protocol/bytes.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { encodeCall } from '../protocol/encode-call.js';

const { rename, complete } = ClientProtocol.methods;

const anyShape = fc
  .tuple(fc.integer({ min: 1, max: 1e9 }), fc.integer({ min: 1, max: 5000 }), fc.nat(200))
  .map(([files, filesPerDirectory, padding]) => ({
    files,
    filesPerDirectory,
    nameLength: shortestNameLength(files) + padding,
  }));

test('a path spells out its number and that of its directory', () => {
  fc.assert(
    fc.property(anyShape, fc.nat(), (shape, number) => {
      const index = number % shape.files;
      const path = new NumberedPaths('/größe', 'f', shape).at(index);
      const [, directories, name] = /^\/größe((?:\/d\d{3})+)\/(f\d+)$/.exec(path);

      expect(name).toHaveLength(shape.nameLength);
      expect(Number(name.slice(1))).toBe(index);
      expect(Number(directories.replaceAll('/d', ''))).toBe(
        Math.floor(index / shape.filesPerDirectory),
      );
    }),
  );
});

test('a template gives the same bytes as the ordinary encoder', () => {
  const anyCall = fc.record({
    root: fc.string({ unit: 'grapheme' }).map((name) => `/${name}`),
    shape: anyShape,
    number: fc.nat(),
    fileId: fc.maxSafeNat(),
    callId: fc.nat(),
    clientId: fc.uint8Array({ minLength: 16, maxLength: 16 }).map((bytes) => Buffer.from(bytes)),
  });
  fc.assert(
    fc.property(anyCall, ({ root, shape, number, fileId, callId, clientId }) => {
      const index = number % shape.files;
      const from = new NumberedPaths(root, 'f', shape);
      const to = new NumberedPaths(root, 'r', shape);
      const framer = new CallFramer(clientId);
      const out = new ByteWriter(1);
      for (const template of [
        RequestTemplate.of(rename, { src: from.first, dst: to.first }, from, to),
        RequestTemplate.of(complete, { src: from.first, clientName: 'c' }, from),
      ]) {
        const start = framer.begin(out, callId);
        template.write(out, index, fileId);
        framer.end(out, start);
      }

      const identity = { clientId, callId, retryCount: 0 };
      const src = from.at(index);
      expect(out.view()).toEqual(
        Buffer.concat([
          encodeCall(identity, rename, { src, dst: to.at(index) }),
          encodeCall(identity, complete, { src, clientName: 'c', fileId }),
        ]),
      );
    }),
  );
});
