import { describeError } from '../../logging/errors.js';
import { readEnvelope, type IncomingEnvelope } from '../../protocol/banyan/envelope.js';
import { PeerProtocol } from '../../protocol/banyan/peer-protocol.js';
import { exception } from '../../protocol/exceptions.js';
import type {
  Caller,
  ClientId,
  ResponseEncoder,
  RpcCall,
  RpcService,
} from '../../protocol/rpc/call.js';
import { MethodTable } from '../../protocol/rpc/method-table.js';

/** A client's call, answered through the call that has carried it here. */
class UnwrappedCall implements RpcCall {
  readonly caller: Caller;
  readonly clientId: ClientId;
  readonly callId: number;
  readonly retryCount: number;
  readonly frame: Buffer;
  readonly bodyStart: number;
  readonly bodyEnd: number;

  constructor(
    private readonly carrier: RpcCall,
    readonly forwarding: IncomingEnvelope,
  ) {
    this.caller = forwarding.caller;
    this.clientId = forwarding.clientId;
    this.callId = forwarding.callId;
    this.retryCount = forwarding.retryCount;
    this.frame = forwarding.frame;
    this.bodyStart = forwarding.bodyStart;
    this.bodyEnd = forwarding.bodyEnd;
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
    const envelope = open(carrier);
    const serve = methods.find(envelope.frame, envelope.methodStart, envelope.methodEnd);
    serve(new UnwrappedCall(carrier, envelope));
  };
  return { protocol: PeerProtocol.name, handlers: new Map([[forward.name, handler]]) };
}

function open(carrier: RpcCall): IncomingEnvelope {
  try {
    return readEnvelope(carrier);
  } catch (error) {
    throw exception('RpcServer', `Malformed forward request: ${describeError(error)}`);
  }
}
