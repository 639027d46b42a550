import type { Command } from 'commander';
import { roleCommand, type RoleFlags } from '../roles/role-flags.js';
import { portOption } from '../server-flags.js';

const DESCRIPTION =
  'Run a proxy, which gives Hadoop clients one address for all NameNodes, and serves the admin ' +
  'API. It keeps nothing, so a cluster may have any number.';

const EXAMPLES = `
Examples:
  banyan proxy --zookeeper zk1,zk2,zk3 --secret-file /etc/banyan/secret --bind 10.0.0.5
  BANYAN_SECRET=... banyan proxy --zookeeper zk1/prod --bind 0.0.0.0 --advertise hdfs.example.com`;

async function run(flags: RoleFlags & { readonly httpPort: number }): Promise<void> {
  const { runStandalone } = await import('../roles/standalone.js');
  await runStandalone({
    name: 'proxy',
    flags,
    plan: ({ common, secret }) => ({ ...common, role: 'proxy', secret, httpPort: flags.httpPort }),
  });
}

export function proxyCommand(): Command {
  return roleCommand('proxy', { use: 'for Hadoop clients', usual: 8020 })
    .summary('Run a proxy of a cluster')
    .description(DESCRIPTION)
    .addOption(portOption('--http-port', 'of WebHDFS and the admin API', 9870))
    .addHelpText('after', EXAMPLES)
    .action(run);
}
