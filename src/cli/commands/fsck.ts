import { once } from 'node:events';
import { Command, Option } from 'commander';
import { formatCount } from '../../bench/report-text.js';
import { describeError } from '../../logging/errors.js';
import type { CheckRequest, Verdict } from '../../protocol/banyan/fsck-report.js';
import { runCheck } from '../../proxy/block-client.js';
import { parseInteger } from '../../settings/units.js';
import { addClusterFlags, withAdminApi, type ClusterFlags } from '../cluster-access.js';
import { flagParser } from '../flags.js';
import { jsonFormat, textFormat } from '../fsck/formats.js';
import { ProgressLine } from '../progress-line.js';

interface FsckFlags extends ClusterFlags {
  readonly json?: true;
  readonly files?: true;
  readonly blocks?: true;
  readonly locations?: true;
  readonly open?: true;
  readonly limit: number | 'all';
}

/** Every command that fails exits with 1, so that cannot stand for a finding. */
const EXIT_CODES: Record<Verdict, number> = { healthy: 0, incomplete: 1, degraded: 2, damaged: 3 };

const DESCRIPTION =
  "Checks the tree's invariants and the health of every block, while the cluster serves. It " +
  'changes nothing, and reads no data.';

const HELP = `
Exit codes:
  0  healthy
  1  could not check, or not in full
  2  degraded, but nothing is lost
  3  data is missing, or the tree is damaged

Examples:
  banyan fsck
  banyan fsck /warehouse/orders --locations
  banyan fsck --open
  banyan fsck --json --limit all --data-dir /srv/banyan`;

function requestOf(path: string, flags: FsckFlags): CheckRequest {
  return {
    path,
    limit: flags.limit === 'all' ? undefined : flags.limit,
    list: (['locations', 'blocks', 'files'] as const).find((level) => flags[level]),
    openOnly: flags.open,
  };
}

async function fsck(path: string, flags: FsckFlags): Promise<void> {
  const format = flags.json ? jsonFormat(path) : textFormat(path);
  const progress = new ProgressLine();
  // The reader has gone, as `head` does. Leaving closes the connection, which ends the check.
  process.stdout.on('error', () => process.exit(EXIT_CODES.incomplete));
  async function print(text: string): Promise<void> {
    progress.clear();
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  }

  try {
    const summary = await withAdminApi(flags, (api) =>
      runCheck(api, requestOf(path, flags), async (event) => {
        if (event.type !== 'progress') await print(format.entry(event));
        else progress.show(`Checked ${formatCount(event.rows)} ${event.table}`);
      }),
    );
    await print(format.summary(summary));
    process.exitCode = EXIT_CODES[summary.status];
  } catch (error) {
    await print(format.failure(describeError(error)));
    throw error;
  }
}

export function fsckCommand(): Command {
  const limit = new Option('--limit <count>', 'how many findings of each kind to name, or "all"')
    .argParser(flagParser((text) => (text === 'all' ? text : parseInteger(text))))
    .default(100);
  return addClusterFlags(new Command('fsck'))
    .summary('Check the tree and the health of its blocks')
    .description(DESCRIPTION)
    .argument('[path]', 'the file or directory to check', '/')
    .option('--files', 'list every file and directory')
    .option('--blocks', 'the same, with their blocks')
    .option('--locations', "the same, with the blocks' DataNodes and racks")
    .option('--open', 'list only the files that are open for writing')
    .addOption(limit)
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(fsck);
}
