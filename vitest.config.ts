import { defineConfig } from 'vitest/config';

/** `--mode go-client` runs the tests that need Debian's hdfs-cli, and `--mode package` the installs. */
export default defineConfig(({ mode }) => ({
  test: {
    include: [`test/**/*.${mode}.ts`],
    testTimeout: 120_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
  },
}));
