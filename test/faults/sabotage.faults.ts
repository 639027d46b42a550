import { expect, test } from 'vitest';
import { buildWithout, SAFEGUARDS } from './sabotage.js';

test.for(Object.keys(SAFEGUARDS))('the patches that take out %s fit the build', async (name) => {
  await expect(buildWithout(name)).resolves.toBeDefined();
});
