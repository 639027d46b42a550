/** The calls that Banyan's own processes make on the block manager, besides `forward`. */
import { bool, message, protocol, repeated, required, string } from '../schema.js';

const Hosts = message('banyan.Hosts', { addresses: repeated(1, string) });

const Racks = message('banyan.Racks', { racks: repeated(1, string) });

const Empty = message('banyan.Empty', {});

/** For what goes to or from the admin API as it is. */
const Json = message('banyan.Json', { json: required(1, string) });

const CheckId = message('banyan.CheckId', { id: required(1, string) });

const CheckEvents = message('banyan.CheckEvents', {
  /** A `CheckEvent` in JSON on each. */
  lines: required(1, string),
  isDone: required(2, bool),
});

export const BlockManagerProtocol = protocol(
  'banyan.BlockManagerProtocol',
  'banyan.BlockManagerService',
  {
    findRacks: [Hosts, Racks],
    /** Answers with a `DatanodeList`. */
    listDatanodes: [Empty, Json],
    refreshDatanodes: [Empty, Empty],
    /** Takes a `CheckRequest`. The check works only during `advanceCheck`. */
    beginCheck: [Json, CheckId],
    advanceCheck: [CheckId, CheckEvents],
    endCheck: [CheckId, Empty],
  },
);
