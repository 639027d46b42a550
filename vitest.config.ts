import { defineConfig } from 'vitest/config';

/**
 * A mode picks the files that end in its name, such as `*.slow.ts`. docs/testing.md lists them.
 */
export default defineConfig(({ mode }) => ({
  test: {
    include: [`test/**/*.${mode}.ts`],
    // Threads and child processes run what is built.
    globalSetup: 'test/support/build.ts',
    // These only end a hang. A busy machine can be several times slower than a quiet one.
    testTimeout: 400_000,
    hookTimeout: 400_000,
    expect: { poll: { timeout: 30_000 } },
    maxWorkers: 2,
  },
}));
