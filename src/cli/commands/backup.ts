import { Command } from 'commander';
import { readBackup, type BackupSummary } from '../../backup/contents.js';
import { streamBackup } from '../../proxy/block-client.js';
import { describeBackup, withProgress } from '../backup/reporting.js';
import { writingTo, type Write } from '../backup/output.js';
import { addClusterFlags, withAdminApi, type ClusterFlags } from '../cluster-access.js';

const DESCRIPTION =
  'Writes one consistent copy of the namespace, while the cluster serves. It has every change ' +
  "that was acknowledged before it began. It does not have the files' bytes, which are on the " +
  'DataNodes.';

const EXAMPLES = `
Examples:
  banyan backup monday.backup
  banyan backup monday.backup --url http://10.0.0.5:9870 --secret-file secret
  banyan backup - | ssh vault 'cat > monday.backup'`;

async function* passingThrough(pieces: AsyncIterable<Buffer>, write: Write) {
  for await (const piece of pieces) {
    await write(piece);
    yield piece;
  }
}

async function backup(file: string, flags: ClusterFlags): Promise<void> {
  // What is written is read as a restore would read it, so only a whole backup succeeds.
  const summary: BackupSummary = await withAdminApi(flags, (api) =>
    writingTo(file, (write) =>
      readBackup(withProgress('Written', passingThrough(streamBackup(api), write))),
    ),
  );
  console.error(`Backed up ${describeBackup(summary)}`);
}

export function backupCommand(): Command {
  return addClusterFlags(new Command('backup'))
    .summary('Copy the namespace to a file')
    .description(DESCRIPTION)
    .argument('<file>', 'where to write it, or - for standard output')
    .addHelpText('after', EXAMPLES)
    .action(backup);
}
