/** Where a file's blocks are, in the two forms that WebHDFS has for that. */
import { linkOf, type Datanode } from '../../../client/data/suspects.js';
import type { Block } from '../../../client/data/transfer.js';
import { exception } from '../../../protocol/exceptions.js';
import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import { json, type Json } from '../answers.js';
import type { Call, Handler } from '../call.js';
import { LONG_MAX } from '../parameters.js';

const DEFAULT_RACK = '/default-rack';
/** A token of four empty fields, in Hadoop's encoding. */
const NO_TOKEN = { urlString: 'AAAAAA' };

async function locate({ caller, path: src, parameters }: Call) {
  const offset = parameters.number('offset', 0) ?? 0;
  const length = parameters.number('length', 0) ?? Number(LONG_MAX);
  const { locations } = await caller.call(ClientProtocol.methods.getBlockLocations, {
    src,
    offset,
    length,
  });
  if (!locations) throw exception('FileNotFound', `File does not exist: ${src}`);
  return locations;
}

export const getFileBlockLocations: Handler = async (call) => {
  const { blocks } = await locate(call);
  const described = blocks.map(({ b, corrupt, locs, offset, storageTypes }) => ({
    cachedHosts: [],
    corrupt,
    hosts: locs.map(({ id }) => id.hostName),
    length: b.numBytes ?? 0,
    names: locs.map(linkOf),
    offset,
    storageTypes,
    topologyPaths: locs.map((node) => `${node.location ?? DEFAULT_RACK}/${linkOf(node)}`),
  }));
  return json({ BlockLocations: { BlockLocation: described } });
};

export const getLocatedBlocks: Handler = async (call) => {
  const located = await locate(call);
  return json({
    LocatedBlocks: {
      fileLength: located.fileLength,
      isLastBlockComplete: located.isLastBlockComplete,
      isUnderConstruction: located.underConstruction,
      lastLocatedBlock: located.lastBlock ? describeBlock(located.lastBlock) : null,
      locatedBlocks: located.blocks.map(describeBlock),
    },
  });
};

function describeBlock({ b, corrupt, locs, offset, storageTypes }: Block): Json {
  const { blockId, poolId, generationStamp, numBytes = 0 } = b;
  return {
    block: { blockId, blockPoolId: poolId, generationStamp, numBytes },
    blockToken: NO_TOKEN,
    cachedLocations: [],
    isCorrupt: corrupt,
    locations: locs.map(describeNode),
    startOffset: offset,
    storageTypes,
  };
}

function describeNode(node: Datanode): Json {
  const { id } = node;
  return {
    adminState: node.adminState ?? 'NORMAL',
    blockPoolUsed: node.blockPoolUsed ?? 0,
    cacheCapacity: 0,
    cacheUsed: 0,
    capacity: node.capacity ?? 0,
    dfsUsed: node.dfsUsed ?? 0,
    hostName: id.hostName,
    infoPort: id.infoPort,
    infoSecurePort: id.infoSecurePort ?? 0,
    ipAddr: id.ipAddr,
    ipcPort: id.ipcPort,
    lastBlockReportMonotonic: 0,
    lastBlockReportTime: node.lastBlockReportTime ?? 0,
    lastUpdate: node.lastUpdate ?? 0,
    lastUpdateMonotonic: 0,
    name: linkOf(node),
    networkLocation: node.location ?? DEFAULT_RACK,
    remaining: node.remaining ?? 0,
    storageID: id.datanodeUuid,
    xceiverCount: node.xceiverCount ?? 0,
    xferPort: id.xferPort,
  };
}
