import { Command } from 'commander';
import { formatTable } from '../../bench/report-text.js';
import { checkMountPath, type MountChange } from '../../cluster/mount-changes.js';
import { MountTable } from '../../cluster/mount-table.js';
import { asOneLine } from '../../logging/logger.js';
import { fetchMounts, sendMountChange } from '../../proxy/admin-client.js';
import { addClusterFlags, withAdminApi, type ClusterFlags } from '../cluster-access.js';

const DESCRIPTION =
  'A mount gives a path, and all below it up to the next mount, to one NameNode. It changes who ' +
  'serves the files, and nothing that clients see. Changes take effect while the cluster serves.';

const EXAMPLES = `
Examples:
  banyan mount list
  banyan mount add /warehouse nn2
  banyan mount move /warehouse nn3 --data-dir /srv/banyan
  banyan mount remove /warehouse`;

async function list(flags: ClusterFlags & { json?: true }): Promise<void> {
  const { mounts } = await withAdminApi(flags, fetchMounts);
  const rows = mounts.map(({ path, namenode }) => [path, namenode].map(asOneLine));
  const table = () => formatTable([['PATH', 'NAMENODE'], ...rows], 2);
  console.log(flags.json ? JSON.stringify(mounts, null, 2) : table());
}

async function change(wanted: MountChange, flags: ClusterFlags): Promise<void> {
  const path = checkMountPath(wanted.path);
  const { version, mounts } = await withAdminApi(flags, (api) => sendMountChange(api, wanted));
  const owner = new MountTable(version, mounts).ownerOfPath(path);
  const state = wanted.action === 'remove' ? 'is no longer a mount, and is served by' : 'is on';
  console.log(asOneLine(`${path} ${state} ${owner}`));
}

function assignment(action: 'add' | 'move', description: string): Command {
  return new Command(action)
    .description(description)
    .argument('<path>', 'an absolute path, which need not exist')
    .argument('<namenode>', 'the id of a running NameNode, such as nn2')
    .action((path: string, namenode: string, flags: ClusterFlags) =>
      change({ action, path, namenode }, flags),
    );
}

export function mountCommand(): Command {
  const mount = new Command('mount')
    .summary('Show or change which NameNode serves which paths')
    .description(DESCRIPTION)
    .addHelpText('after', EXAMPLES);
  const subcommands = [
    new Command('list').description('List the mounts').option('--json', 'print JSON').action(list),
    assignment('add', 'Make a path a mount'),
    assignment('move', 'Give a mount to another NameNode'),
    new Command('remove')
      .description('Return a path to the mount above it; no file is removed')
      .argument('<path>', 'a mount other than /')
      .action((path: string, flags: ClusterFlags) => change({ action: 'remove', path }, flags)),
  ];
  for (const subcommand of subcommands) mount.addCommand(addClusterFlags(subcommand));
  return mount;
}
