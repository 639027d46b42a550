import type { Command } from 'commander';
import { BLOCK_MANAGER_ID } from '../../cluster/coordination.js';
import { withCommitRule } from '../../dbschema/database-url.js';
import { roleCommand, type RoleFlags } from '../roles/role-flags.js';
import { takeDatabaseUrl } from '../server-flags.js';

const DESCRIPTION =
  'Run a block manager, which tracks the DataNodes and their replicas. One is at work at a time, and ' +
  "any others stand by. Banyan's DataNodes find it by themselves; Hadoop's take a proxy's address " +
  "in place of the NameNode's.";

const EXAMPLES = `
Examples:
  banyan blockmanager --bind 10.0.0.4 \\
    --zookeeper zk1,zk2,zk3 --secret-file /etc/banyan/secret \\
    --database postgresql://banyan@db.example.com/banyan`;

async function run(flags: RoleFlags & { readonly database: string }): Promise<void> {
  takeDatabaseUrl(flags.database, 'blockmanager');
  const { runStandalone } = await import('../roles/standalone.js');
  const { prepareForBlockManager } = await import('../roles/preparation.js');
  await runStandalone({
    name: BLOCK_MANAGER_ID,
    flags,
    plan: async (surroundings) => {
      const databaseUrl = withCommitRule(
        flags.database,
        surroundings.common.settings.databaseCommit,
      );
      return {
        ...surroundings.common,
        role: 'blockmanager',
        id: BLOCK_MANAGER_ID,
        databaseUrl,
        secret: surroundings.secret,
        clusterId: await prepareForBlockManager(databaseUrl, surroundings),
      };
    },
  });
}

export function blockManagerCommand(): Command {
  return roleCommand('blockmanager', { use: 'for DataNodes', usual: 8022 })
    .summary('Run a block manager of a cluster')
    .description(DESCRIPTION)
    .requiredOption('--database <url>', "the cluster's PostgreSQL database (required)")
    .addHelpText('after', EXAMPLES)
    .action(run);
}
