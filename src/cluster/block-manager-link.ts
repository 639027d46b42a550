import { randomBytes } from 'node:crypto';
import { exception } from '../protocol/exceptions.js';
import { CLIENT_ID_BYTES, type CallHandler, type RpcService } from '../protocol/rpc/call.js';
import type { Callable } from '../protocol/rpc/client.js';
import { clientIdOf } from '../protocol/rpc/headers.js';
import type { MethodName } from '../protocol/rpc/requests.js';
import { encodeVerbatim } from '../protocol/rpc/service.js';
import { BLOCK_MANAGER_ID, type Coordination } from './coordination.js';
import { mayPass } from './hindrance.js';
import { FORWARD } from './outbox.js';
import { Peers } from './peers.js';

/** A full report of many replicas, or a slow topology script, takes this long at most. */
const TIMEOUT_MS = 300_000;
/** Of calls that have been passed on and not yet answered. One call may always go. */
const MAX_BYTES = 128 * 2 ** 20;
const OVERHEAD_BYTES = 1024;
const ANY_CLIENT = clientIdOf(randomBytes(CLIENT_ID_BYTES));

/** Calls the block manager, and passes others' calls to it. Nothing is held while it is away. */
export class BlockManagerLink {
  private readonly peers: Peers;
  private bytes = 0;

  constructor(coordination: Coordination, secret: string) {
    this.peers = new Peers({ coordination, secret, role: 'blockmanager', timeoutMs: TIMEOUT_MS });
  }

  async call<Request, Response>(
    method: Callable<Request, Response>,
    request: Request,
  ): Promise<Response> {
    try {
      return await this.peers.call(BLOCK_MANAGER_ID, method, request);
    } catch (error) {
      throw mayPass(error) ? exception('Retriable', error.message) : error;
    }
  }

  /** Passes calls of a method on, as bytes, with the identity of their callers. */
  relay(method: MethodName): CallHandler {
    return (call) => {
      const { caller, frame, bodyStart, bodyEnd } = call;
      const size = bodyEnd - bodyStart + OVERHEAD_BYTES;
      if (this.bytes > 0 && this.bytes + size > MAX_BYTES) {
        throw exception('Retriable', 'Too many calls are waiting for the block manager');
      }
      const origin = { caller, clientId: ANY_CLIENT, callId: 0, retryCount: 0, ticket: 0 };
      const route = { mountVersion: 0, hops: 1, foundAt: undefined };
      this.bytes += size;
      this.call(FORWARD, { method, frame, bodyStart, bodyEnd, ...origin, ...route })
        .finally(() => (this.bytes -= size))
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
    this.peers.close();
  }
}
