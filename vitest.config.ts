import { defineConfig } from 'vitest/config';

/**
 * `--mode slow` runs the tests that take minutes, `--mode go-client` those that need Debian's
 * hdfs-cli, and `--mode package` the installs.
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
