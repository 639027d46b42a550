/** Looks at a cluster once its faults are over. */
import { banyan } from '../support/banyan.js';
import type { Cluster } from './cluster.js';
import type { History } from './history.js';
import type { Input } from './operations.js';
import { persistently } from './persistently.js';
import { PATIENCE_MS, RetryingTransport } from './transports.js';

const FSCK_INCOMPLETE = 1;

/** Reads every inode into the history, through every proxy and NameNode in turn. */
export async function readEverything(
  cluster: Cluster,
  groups: readonly string[],
  history: History,
  signal: AbortSignal,
) {
  const rules = { attemptMs: PATIENCE_MS, givesUp: () => true };
  const transports = [...cluster.proxies, ...cluster.namenodes].map(
    (address) => new RetryingTransport(`port ${address.port}, at the end`, [address], rules),
  );
  let turn = 0;
  function read(input: Input) {
    const transport = transports[turn++ % transports.length];
    return persistently(async () => {
      const output = await history.perform(transport, input);
      if (!output) throw new Error(`No answer to ${input.op} ${input.path} by ${transport.name}`);
      return output;
    }, signal);
  }
  async function walk(path: string) {
    const { entries = [] } = await read({ op: 'list', path });
    for (const { name, isDir } of entries) {
      if (isDir) await walk(`${path}/${name}`);
      else await read({ op: 'isClosed', path: name ? `${path}/${name}` : path });
    }
  }
  try {
    await Promise.all(transports.map(() => read({ op: 'stat', path: groups[0] })));
    await Promise.all(groups.map(walk));
  } finally {
    for (const transport of transports) transport.close();
  }
}

/** A check that could not be made in full, as while a block manager starts, is made again. */
export async function expectHealthy({ admin }: Cluster, signal: AbortSignal) {
  const env = { ...process.env, BANYAN_SECRET: admin.secret };
  while (true) {
    const { exitCode, stdout, stderr } = await banyan(['fsck', '--url', admin.url.href], { env });
    if (exitCode === 0) return;
    if (exitCode === FSCK_INCOMPLETE && !signal.aborted) continue;
    throw new Error(`banyan fsck exited with ${exitCode}:\n${stdout}${stderr}`);
  }
}
