import type { Command } from 'commander';
import { DataDirectory } from '../data-directory.js';
import { addStorageFlags, roleCommand } from '../roles/role-flags.js';
import type { RoleFlags, StorageFlags } from '../roles/role-flags.js';
import { defaultReserve, portOption } from '../server-flags.js';

const DESCRIPTION =
  "Run Banyan's own small DataNode, which stores blocks and needs no Java. It finds the block " +
  'manager through ZooKeeper.';

const EXAMPLES = `
Examples:
  banyan datanode --id dn1 --data-dir /srv/banyan --bind 10.0.1.1 \\
    --zookeeper zk1,zk2,zk3 --secret-file /etc/banyan/secret`;

async function run(flags: RoleFlags & StorageFlags & { readonly ipcPort: number }): Promise<void> {
  const { id, port: transferPort, ipcPort } = flags;
  const { runStandalone } = await import('../roles/standalone.js');
  const { prepareDirectory } = await import('../roles/preparation.js');
  const dataDirectory = new DataDirectory(flags.dataDir);
  await runStandalone({
    name: id,
    flags,
    defaultSettings: await defaultReserve(dataDirectory),
    async plan({ common }) {
      await prepareDirectory(dataDirectory);
      const directory = dataDirectory.dataNode(id);
      return { ...common, role: 'datanode', id, directory, transferPort, ipcPort };
    },
  });
}

export function dataNodeCommand(): Command {
  const command = roleCommand('datanode', { use: 'for reading and writing blocks', usual: 9866 });
  return addStorageFlags(command, 'datanodes')
    .summary('Run a DataNode of a cluster')
    .description(DESCRIPTION)
    .addOption(portOption('--ipc-port', "for clients' other calls", 9867))
    .addHelpText('after', EXAMPLES)
    .action(run);
}
