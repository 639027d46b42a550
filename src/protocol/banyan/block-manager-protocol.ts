/** The calls that Banyan's own processes make on the block manager, besides `forward`. */
import { message, protocol, repeated, string } from '../schema.js';

const Hosts = message('banyan.Hosts', { addresses: repeated(1, string) });

const Racks = message('banyan.Racks', { racks: repeated(1, string) });

export const BlockManagerProtocol = protocol(
  'banyan.BlockManagerProtocol',
  'banyan.BlockManagerService',
  {
    findRacks: [Hosts, Racks],
  },
);
