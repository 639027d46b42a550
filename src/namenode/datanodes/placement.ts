import type { PublishedDatanode } from '../../dbschema/published-datanodes.js';
import { exception } from '../../protocol/exceptions.js';
import type { DatanodeDirectory } from './directory.js';

export interface PlacementRequest {
  /** For the error message. */
  readonly path: string;
  readonly replication: number;
  readonly blockSize: number;
  /** The UUIDs of DataNodes that the writer has given up on. */
  readonly excluded: readonly string[];
  /** The IP address that should get the first replica, if any. */
  readonly writer: string | undefined;
}

/** Picks storages with room on distinct live DataNodes: as many as asked for, or as there are. */
export function choosePipeline(datanodes: DatanodeDirectory, request: PlacementRequest): number[] {
  const pipeline: number[] = [];
  const passedOver = new Set(request.excluded);

  function drawFrom(nodes: PublishedDatanode[], wanted: number): void {
    for (let drawn = 0; drawn < nodes.length && pipeline.length < wanted; drawn++) {
      const pick = drawn + Math.floor(Math.random() * (nodes.length - drawn));
      const node = nodes[pick]!;
      nodes[pick] = nodes[drawn]!;
      nodes[drawn] = node;
      if (passedOver.has(node.uuid)) continue;
      passedOver.add(node.uuid);
      const storage = node.storages.find(
        ({ failed, remaining }) => !failed && remaining >= request.blockSize,
      );
      if (storage) pipeline.push(storage.number);
    }
  }

  if (request.writer !== undefined) drawFrom(datanodes.liveAt(request.writer), 1);
  drawFrom(datanodes.live, request.replication);
  if (pipeline.length > 0) return pipeline;
  throw exception(
    'IO',
    `File ${request.path} could only be written to 0 of the 1 minReplication nodes. ` +
      `${datanodes.live.length} DataNode(s) are live, the writer excludes ` +
      `${request.excluded.length}, and no other has ${request.blockSize} bytes free for a block.`,
  );
}
