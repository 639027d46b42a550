import { Command, Option } from 'commander';
import { readBackup } from '../../backup/contents.js';
import { createLogger } from '../../logging/logger.js';
import { openInput } from '../backup/input.js';
import { describeBackup, withProgress } from '../backup/reporting.js';
import { DataDirectory } from '../data-directory.js';
import { dataDirectoryOption } from '../flags.js';
import { takeDatabaseUrl } from '../server-flags.js';

interface RestoreFlags {
  readonly dataDir: string;
  readonly database?: string;
  readonly overwrite?: true;
  readonly verifyOnly?: true;
}

const DESCRIPTION =
  'Puts the namespace of a stopped cluster back to what "banyan backup" has copied. It checks the ' +
  'whole backup first, and deletes nothing: what is in the way is set aside.';

const EXAMPLES = `
Examples:
  banyan restore monday.backup --verify-only
  banyan restore monday.backup --data-dir /srv/banyan --overwrite
  PGPASSWORD=... banyan restore monday.backup --database postgresql://banyan@db.example.com/banyan`;

const TRASH_WARNING =
  'Start every NameNode with -D fs.trash.interval=0 until you have looked through the trash. Its ' +
  'checkpoints may have expired, and may hold files that were taken out after the backup.';

const WAY_BACK_WARNING =
  'That is a full way back only until the cluster starts: the DataNodes then delete and change ' +
  'replicas that it needs.';

async function restore(file: string, flags: RestoreFlags, command: Command): Promise<void> {
  const { database: url } = flags;
  if (url !== undefined) takeDatabaseUrl(url, 'restore');
  const { checkRestorable } = await import('../../backup/restore-database.js');
  const { restoreAt, restoreDirectory } = await import('../backup/restore-directory.js');
  const input = await openInput(file);
  try {
    const summary = await readBackup(withProgress('Checked', input.read()));
    checkRestorable(summary);
    if (flags.verifyOnly) {
      console.log(`This is a whole backup of ${describeBackup(summary)}`);
      return;
    }
    const restoration = {
      backup: withProgress('Loaded', input.read()),
      clusterId: summary.clusterId,
      mayOverwrite: flags.overwrite === true,
      logger: createLogger('restore'),
    };
    const setAside =
      url !== undefined && command.getOptionValueSource('dataDir') === 'default'
        ? await restoreAt(url, restoration)
        : await restoreDirectory(new DataDirectory(flags.dataDir), url, restoration);
    console.log(`Restored ${describeBackup(summary)}`);
    for (const place of setAside) console.log(`What was there has been set aside in ${place}`);
    if (setAside.length > 0) console.log(WAY_BACK_WARNING);
    console.log(TRASH_WARNING);
  } finally {
    await input.close();
  }
}

export function restoreCommand(): Command {
  const verifyOnly = new Option('--verify-only', 'check the backup, and restore nothing');
  return new Command('restore')
    .summary('Put the namespace back from a backup')
    .description(DESCRIPTION)
    .argument('<file>', 'the backup, or - for standard input')
    .addOption(dataDirectoryOption('the data directory; with --database, only if it is named'))
    .option('--database <url>', 'an existing PostgreSQL database, in place of the private one')
    .option('--overwrite', 'replace the cluster that is there')
    .addOption(verifyOnly.conflicts(['dataDir', 'database', 'overwrite']))
    .addHelpText('after', EXAMPLES)
    .action(restore);
}
