/** A process with a link to its cluster, which does as its parent says and reports every view. */
import { joinHub } from '../../dist/cli/supervisor/hub-channel.js';
import { MountTable } from '../../dist/cluster/mount-table.js';
import { parseEnsemble } from '../../dist/cluster/zookeeper/ensemble.js';
import { connectToZooKeeper } from '../../dist/cluster/zookeeper/link.js';

process.on('disconnect', () => process.exit());

const [hosts] = process.argv.slice(2);
const link = await (hosts === undefined
  ? joinHub()
  : connectToZooKeeper({
      ensemble: parseEnsemble(hosts),
      secret: 'the secret',
      logger: { info() {}, warn() {}, error() {} },
      sessionTimeoutMs: 60_000,
    }));

function report() {
  const { members, mounts } = link.view;
  process.send({
    type: 'view',
    members,
    table: mounts && { version: mounts.version, mounts: mounts.mounts },
  });
}

process.on('message', async ({ type, member, table }) => {
  if (type === 'announce') link.announce(member);
  if (type === 'publish') link.publishMounts(new MountTable(table.version, table.mounts));
  if (type === 'close') {
    await link.close();
    process.send({ type: 'closed' });
  }
});
link.subscribe(report);
report();
