/** The figures of `hdfs dfsadmin -report` and `hdfs dfs -df`, as the block manager last published them. */
import type { DatanodeDirectory } from '../../placement/directory.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { RpcService } from '../../protocol/rpc/call.js';
import { implement } from '../../protocol/rpc/service.js';
import type { DatanodeFollower } from '../follow-datanodes.js';

export function statisticsCalls(
  datanodes: DatanodeDirectory,
  follower: DatanodeFollower,
): RpcService {
  const sharedFigures = ({ counts } = follower) => ({
    corrupt_blocks: counts.corrupt,
    missing_blocks: counts.missing,
    missing_repl_one_blocks: counts.missingUnreplicated,
    pending_deletion_blocks: counts.doomedReplicas,
    // These are the bytes that a forced end of safe mode would delete. Here it deletes none.
    blocks_in_future: 0,
  });
  return implement(ClientProtocol, {
    getFsStats: () => ({
      ...datanodes.totals,
      ...sharedFigures(),
      under_replicated: follower.counts.underReplicated,
    }),
    getFsReplicatedBlockStats: () => ({
      ...sharedFigures(),
      low_redundancy: follower.counts.underReplicated,
      highest_prio_low_redundancy_blocks: follower.counts.lastCopies,
      badly_distributed_blocks: follower.counts.misplaced,
    }),
    // No block is erasure-coded.
    getFsECBlockGroupStats: () => ({
      low_redundancy: 0,
      corrupt_blocks: 0,
      missing_blocks: 0,
      blocks_in_future: 0,
      pending_deletion_blocks: 0,
      highest_prio_low_redundancy_blocks: 0,
      badly_distributed_blocks: 0,
    }),
    // As in an HDFS without dfs.datanode.peer.stats.enabled, nobody measures them.
    getSlowDatanodeReport: () => ({ datanodeInfoProto: [] }),
  });
}
