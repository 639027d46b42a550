import { startCitus } from './citus-servers.js';

/** Starts the Citus that all test files share, unless one is given. */
export async function setup() {
  if (process.env.BANYAN_TEST_CITUS) return undefined;
  const citus = await startCitus();
  process.env.BANYAN_TEST_CITUS = citus.coordinator.url();
  return citus.close;
}
