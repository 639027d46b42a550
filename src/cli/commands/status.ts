import { Command } from 'commander';
import { asOneLine } from '../../logging/logger.js';
import type { ClusterStatus } from '../../proxy/admin-routes.js';
import { addClusterFlags, readClusterStatus, type ClusterFlags } from '../cluster-access.js';

const EXAMPLES = `
Examples:
  banyan status
  banyan status --data-dir /srv/banyan --json
  banyan status --url http://127.0.0.1:9870 --secret-file /srv/banyan/secret`;

const COLUMNS = ['role', 'id', 'pid', 'address', 'state', 'restarts'] as const;

function formatStatus({ version, fileSystem, processes }: ClusterStatus): string {
  const hasZones = processes.some(({ zone }) => zone !== undefined);
  const columns = hasZones ? ([...COLUMNS, 'zone'] as const) : COLUMNS;
  const cells = processes.map((each) => columns.map((column) => String(each[column] ?? '-')));
  const rows = [columns.map((column) => column.toUpperCase()), ...cells];
  const widths = columns.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  const table = rows.map((row) => row.map((cell, at) => cell.padEnd(widths[at]!)).join('  '));
  const title = `Banyan ${version} ${fileSystem === null ? 'is starting' : `at ${fileSystem}`}`;
  return [title, '', ...table].map((line) => asOneLine(line.trimEnd())).join('\n');
}

export function statusCommand(): Command {
  return addClusterFlags(new Command('status'))
    .description("List a running cluster's processes")
    .option('--json', "print JSON, which also has the NameNodes' statistics")
    .addHelpText('after', EXAMPLES)
    .action(async (flags: ClusterFlags & { json?: true }) => {
      const status = await readClusterStatus(flags);
      console.log(flags.json ? JSON.stringify(status, null, 2) : formatStatus(status));
    });
}
