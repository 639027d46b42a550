import { ByteWriter } from '../../src/protocol/bytes.js';
import { writeCall } from '../../src/protocol/rpc/requests.js';

export function encodeCall(identity, method, request) {
  const out = new ByteWriter();
  writeCall(out, identity, method, request);
  return out.view();
}
