import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ChunkChecksum } from '../../src/protocol/data-transfer/checksums.js';

test.each([
  ['CHECKSUM_CRC32', 'cbf43926'],
  ['CHECKSUM_CRC32C', 'e3069283'],
  ['CHECKSUM_NULL', ''],
])('%s gives its published check value', (type, expected) => {
  const checksum = new ChunkChecksum({ type, bytesPerChecksum: 512 });
  expect(checksum.compute(Buffer.from('123456789')).toString('hex')).toBe(expected);
});

test('data matches its checksums until any bit of either is flipped', () => {
  const options = fc.record({
    type: fc.constantFrom('CHECKSUM_CRC32', 'CHECKSUM_CRC32C'),
    bytesPerChecksum: fc.constantFrom(7, 512, 1024),
  });
  const contents = fc.uint8Array({ minLength: 1, maxLength: 3000, size: 'max' });
  fc.assert(
    fc.property(options, contents, fc.boolean(), fc.nat(), (chosen, content, inData, bit) => {
      const checksum = new ChunkChecksum(chosen);
      const data = Buffer.from(content);
      const sums = checksum.compute(data);
      expect(checksum.matches(data, sums)).toBe(true);

      const damaged = inData ? data : sums;
      damaged[(bit >> 3) % damaged.length] ^= 1 << (bit & 7);
      expect(checksum.matches(data, sums)).toBe(false);
    }),
    { numRuns: 300 },
  );
});
