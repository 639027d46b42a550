import { Command } from 'commander';
import { formatTable } from '../../bench/report-text.js';
import { asOneLine } from '../../logging/logger.js';
import type { DatanodeList, ListedDatanode } from '../../protocol/banyan/datanode-list.js';
import type { AdminEndpoint } from '../../proxy/admin-client.js';
import { fetchDatanodes, refreshDatanodes } from '../../proxy/block-client.js';
import { formatSize } from '../../settings/units.js';
import { addClusterFlags, withAdminApi, type ClusterFlags } from '../cluster-access.js';

const EXAMPLES = `
Examples:
  banyan datanodes
  banyan datanodes --json --data-dir /srv/banyan
  banyan datanodes refresh`;

const TEXT_HEADINGS = ['UUID', 'ADDRESS', 'RACK', 'STATE', 'DUTY'];
const SIZE_HEADINGS = ['CAPACITY', 'USED', 'REMAINING'];

const byAddress = new Intl.Collator('en', { numeric: true });

function formatDatanodes(datanodes: readonly ListedDatanode[]): string {
  const rows = datanodes.map(({ uuid, address, rack, state, duty, capacity, used, remaining }) => [
    ...[uuid, address, rack, state, duty].map(asOneLine),
    ...[capacity, used, remaining].map(formatSize),
  ]);
  const table = formatTable([[...TEXT_HEADINGS, ...SIZE_HEADINGS], ...rows], TEXT_HEADINGS.length);
  const waits = datanodes.flatMap(({ address, waitsFor }) =>
    waitsFor === null ? [] : asOneLine(`${address} cannot leave service yet. ${waitsFor}`),
  );
  return waits.length === 0 ? table : [table, '', ...waits].join('\n');
}

function listing(name: string, ask: (api: AdminEndpoint) => Promise<DatanodeList>): Command {
  return addClusterFlags(new Command(name))
    .option('--json', 'print JSON')
    .action(async (flags: ClusterFlags & { json?: true }) => {
      const { datanodes } = await withAdminApi(flags, ask);
      const sorted = datanodes.toSorted((a, b) => byAddress.compare(a.address, b.address));
      console.log(flags.json ? JSON.stringify(sorted, null, 2) : formatDatanodes(sorted));
    });
}

export function dataNodesCommand(): Command {
  const list = listing('list', fetchDatanodes).description('List the DataNodes');
  const refresh = listing('refresh', refreshDatanodes).description(
    'Read the host and topology files again, then list the DataNodes',
  );
  return new Command('datanodes')
    .description('List the DataNodes, or put changed host and topology files in force')
    .addHelpText('after', EXAMPLES)
    .addCommand(list, { isDefault: true })
    .addCommand(refresh);
}
