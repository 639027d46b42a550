import { randomBytes } from 'node:crypto';
import { encodeLargeEnvelope, type OutgoingEnvelope } from '../protocol/banyan/envelope.js';
import { exception } from '../protocol/exceptions.js';
import {
  CLIENT_ID_BYTES,
  PEER_USER,
  type CallHandler,
  type RpcService,
} from '../protocol/rpc/call.js';
import type { Callable } from '../protocol/rpc/client.js';
import { clientIdOf } from '../protocol/rpc/headers.js';
import type { MethodName } from '../protocol/rpc/requests.js';
import { encodeVerbatim } from '../protocol/rpc/service.js';
import type { Method } from '../protocol/schema.js';
import { BLOCK_MANAGER_ID, type Coordination } from './coordination.js';
import { mayPass } from './hindrance.js';
import { FORWARD } from './outbox.js';
import { Peers } from './peers.js';

/** A full report of many replicas, or a slow topology script, takes this long at most. */
const TIMEOUT_MS = 300_000;
/** Of the calls in a lane that have been passed on and not yet answered. One call may always go. */
const MAX_BYTES = { ordinary: 32 * 2 ** 20, large: 256 * 2 ** 20 };
const LARGE_CALL_BYTES = 256 * 1024;
const OVERHEAD_BYTES = 1024;
const OWN_CALLER = { user: PEER_USER, address: '127.0.0.1' };
/** The block manager neither recognises retries nor passes calls on. */
const ONE_HOP = {
  clientId: clientIdOf(randomBytes(CLIENT_ID_BYTES)),
  callId: 0,
  retryCount: 0,
  ticket: 0,
  mountVersion: 0,
  hops: 1,
  foundAt: undefined,
};

const FORWARD_LARGE = { ...FORWARD, request: { encodeDelimited: encodeLargeEnvelope } };

/** A connection, and the calls that have been passed along it. */
interface Lane {
  readonly peers: Peers;
  readonly forward: Callable<OutgoingEnvelope, Buffer>;
  readonly maxBytes: number;
  bytes: number;
}

/** Calls the block manager, and passes others' calls to it. Nothing is held while it is away. */
export class BlockManagerLink {
  private readonly ordinary: Lane;
  /** Full reports go apart, so that they neither delay heartbeats nor take up their room. */
  private readonly large: Lane;

  constructor(coordination: Coordination, secret: string) {
    const lane = (forward: Lane['forward'], maxBytes: number): Lane => ({
      peers: new Peers({ coordination, secret, role: 'blockmanager', timeoutMs: TIMEOUT_MS }),
      forward,
      maxBytes,
      bytes: 0,
    });
    this.ordinary = lane(FORWARD, MAX_BYTES.ordinary);
    this.large = lane(FORWARD_LARGE, MAX_BYTES.large);
  }

  call<Request, Response>(
    method: Callable<Request, Response>,
    request: Request,
  ): Promise<Response> {
    return callAlong(this.ordinary, method, request);
  }

  /** Makes one of ClientProtocol's calls. No NameNode sees it, so nobody's privilege is checked. */
  async callAsClient<Request, Response>(
    method: Method<Request, Response>,
    request: Request,
  ): Promise<Response> {
    const frame = method.request.encode(request);
    const body = { frame, bodyStart: 0, bodyEnd: frame.length };
    const envelope = { method, caller: OWN_CALLER, ...body, ...ONE_HOP };
    return method.response.decode(await callAlong(this.ordinary, FORWARD, envelope));
  }

  /** Passes calls of a method on, as bytes, with the identity of their callers. */
  relay(method: MethodName): CallHandler {
    return (call) => {
      const { caller, frame, bodyStart, bodyEnd } = call;
      const size = bodyEnd - bodyStart + OVERHEAD_BYTES;
      const lane = size < LARGE_CALL_BYTES ? this.ordinary : this.large;
      if (lane.bytes > 0 && lane.bytes + size > lane.maxBytes) {
        throw exception('Retriable', 'Too many calls are waiting for the block manager');
      }
      lane.bytes += size;
      callAlong(lane, lane.forward, { method, frame, bodyStart, bodyEnd, caller, ...ONE_HOP })
        .finally(() => (lane.bytes -= size))
        .then(
          (reply) => call.reply(encodeVerbatim, reply),
          (error: unknown) => call.fail(error),
        );
    };
  }

  /** The same for a whole protocol. */
  relayAll(protocol: { name: string; methods: Record<string, MethodName> }): RpcService {
    const methods = Object.values(protocol.methods);
    return {
      protocol: protocol.name,
      handlers: new Map(methods.map((method) => [method.name, this.relay(method)])),
    };
  }

  close(): void {
    this.ordinary.peers.close();
    this.large.peers.close();
  }
}

async function callAlong<Request, Response>(
  { peers }: Lane,
  method: Callable<Request, Response>,
  request: Request,
): Promise<Response> {
  try {
    return await peers.call(BLOCK_MANAGER_ID, method, request);
  } catch (error) {
    throw mayPass(error) ? exception('Retriable', error.message) : error;
  }
}
