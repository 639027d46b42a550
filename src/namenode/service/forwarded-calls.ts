import { PeerProtocol, type ForwardedCall } from '../../protocol/banyan/peer-protocol.js';
import { exception } from '../../protocol/exceptions.js';
import {
  CLIENT_ID_BYTES,
  type Caller,
  type ClientId,
  type Forwarding,
  type ResponseEncoder,
  type RpcCall,
  type RpcService,
} from '../../protocol/rpc/call.js';
import { MethodTable } from '../../protocol/rpc/method-table.js';
import { decodeRequest } from '../../protocol/rpc/service.js';
import type { ValueOf } from '../../protocol/schema.js';

/** A client's call, answered through the call that has carried it here. */
class UnwrappedCall implements RpcCall {
  readonly caller: Caller;
  readonly clientId: ClientId;
  readonly callId: number;
  readonly retryCount: number;
  readonly forwarding: Forwarding;
  readonly frame: Buffer;
  readonly bodyStart = 0;
  readonly bodyEnd: number;

  constructor(
    private readonly carrier: RpcCall,
    envelope: ValueOf<typeof ForwardedCall>,
  ) {
    const { user, address, clientId, hops, mountVersion, foundAt, body } = envelope;
    this.caller = { user, address };
    this.clientId = { bytes: clientId, hex: clientId.toString('hex') };
    this.callId = envelope.callId;
    this.retryCount = envelope.retryCount;
    this.forwarding = { hops, mountVersion, foundAt };
    this.frame = body;
    this.bodyEnd = body.length;
  }

  get isAbandoned(): boolean {
    return this.carrier.isAbandoned;
  }

  reply<T>(encode: ResponseEncoder<T>, value: T): void {
    this.carrier.reply(encode, value);
  }

  fail(error: unknown): void {
    this.carrier.fail(error);
  }
}

/** Serves `forward`, by handing the call inside to these services as if its client had come itself. */
export function forwardedCalls(services: readonly RpcService[]): RpcService {
  const { forward } = PeerProtocol.methods;
  const methods = new MethodTable(services);
  const handler = (carrier: RpcCall) => {
    const envelope = decodeRequest(forward, carrier);
    // These two go into the edit log.
    if (envelope.clientId.length !== CLIENT_ID_BYTES || envelope.callId < 0) {
      throw exception('RpcServer', 'The forwarded call has a malformed client id or call id');
    }
    methods.named(envelope.protocol, envelope.method)(new UnwrappedCall(carrier, envelope));
  };
  return { protocol: PeerProtocol.name, handlers: new Map([[forward.name, handler]]) };
}
