import { expect, test } from 'vitest';
import { go } from './checker.js';

test('the checker accepts legal histories, and rejects the others', async () => {
  expect(await go('test', '-v', '.')).toContain('--- PASS: TestRejectsIllegalHistories');
});
