import { expect, test } from 'vitest';
import { buildThatHalts, buildWithout, SAFEGUARDS } from './sabotage.js';

test.for(Object.keys(SAFEGUARDS))('the patches that take out %s fit the build', async (name) => {
  await expect(buildWithout(name)).resolves.toBeDefined();
});

test('the patch that halts a NameNode fits the build', async () => {
  await expect(buildThatHalts()).resolves.toBeDefined();
});
