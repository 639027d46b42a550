/** Older names that Hadoop still takes for the keys that matter to Banyan. */
const CURRENT_NAMES = new Map([
  ['dfs.access.time.precision', 'dfs.namenode.accesstime.precision'],
  ['dfs.balance.bandwidthPerSec', 'dfs.datanode.balance.bandwidthPerSec'],
  ['dfs.block.size', 'dfs.blocksize'],
  ['dfs.max-repl-streams', 'dfs.namenode.replication.max-streams'],
  [
    'dfs.namenode.replication.pending.timeout-sec',
    'dfs.namenode.reconstruction.pending.timeout-sec',
  ],
  ['dfs.permissions', 'dfs.permissions.enabled'],
  ['dfs.permissions.supergroup', 'dfs.permissions.superusergroup'],
  ['dfs.replication.pending.timeout.sec', 'dfs.namenode.reconstruction.pending.timeout-sec'],
  ['dfs.socket.timeout', 'dfs.client.socket-timeout'],
  ['heartbeat.recheck.interval', 'dfs.namenode.heartbeat.recheck-interval'],
  ['io.bytes.per.checksum', 'dfs.bytes-per-checksum'],
  ['topology.node.switch.mapping.impl', 'net.topology.node.switch.mapping.impl'],
  ['topology.script.file.name', 'net.topology.script.file.name'],
  ['topology.script.number.args', 'net.topology.script.number.args'],
]);

export function currentName(key: string): string {
  return CURRENT_NAMES.get(key) ?? key;
}
