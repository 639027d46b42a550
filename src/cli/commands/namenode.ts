import type { Command } from 'commander';
import { withCommitRule } from '../../dbschema/database-url.js';
import { SETTINGS } from '../../settings/settings.js';
import { DataDirectory } from '../data-directory.js';
import { addStorageFlags, roleCommand } from '../roles/role-flags.js';
import type { RoleFlags, StorageFlags } from '../roles/role-flags.js';
import { cacheSizeOption, takeDatabaseUrl } from '../server-flags.js';

interface NameNodeFlags extends RoleFlags, StorageFlags {
  readonly database: string;
  readonly cacheSize: number;
}

const DESCRIPTION =
  'Run a NameNode, which serves the paths that are mounted on it. The first one to start in an ' +
  'empty database creates the cluster and gets "/". Give paths to the others with "banyan mount" ' +
  'or "banyan rebalance". When one fails or stops, the others take over its paths.';

const EXAMPLES = `
Examples:
  banyan namenode --id nn1 --data-dir /srv/banyan --bind 10.0.0.1 --cache-size 8GiB \\
    --zookeeper zk1,zk2,zk3 --secret-file /etc/banyan/secret \\
    --database postgresql://banyan@db.example.com/banyan`;

async function run(flags: NameNodeFlags): Promise<void> {
  const { id } = flags;
  takeDatabaseUrl(flags.database, `namenode ${id}`);
  const { runStandalone } = await import('../roles/standalone.js');
  const { superuserName } = await import('../roles/cluster-identity.js');
  const { prepareForNameNode } = await import('../roles/preparation.js');
  const directory = new DataDirectory(flags.dataDir);
  await runStandalone({
    name: id,
    flags,
    defaultSettings: { [SETTINGS.logStore.key]: 'database' },
    plan: async (surroundings) => {
      const databaseUrl = withCommitRule(
        flags.database,
        surroundings.common.settings.databaseCommit,
      );
      return {
        ...surroundings.common,
        role: 'namenode',
        id,
        databaseUrl,
        clusterId: await prepareForNameNode(databaseUrl, directory, surroundings),
        logDirectory: directory.nameNode(id),
        cacheBytes: flags.cacheSize,
        superuser: superuserName(),
        secret: surroundings.secret,
      };
    },
  });
}

export function nameNodeCommand(): Command {
  const command = roleCommand('namenode', { use: 'for proxies, peers and clients', usual: 8021 });
  return addStorageFlags(command, 'namenodes')
    .summary('Run a NameNode of a cluster')
    .description(DESCRIPTION)
    .requiredOption('--database <url>', "the cluster's PostgreSQL database (required)")
    .addOption(cacheSizeOption('its'))
    .addHelpText('after', EXAMPLES)
    .action(run);
}
