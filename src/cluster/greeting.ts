/**
 * How two processes show each other that they have the cluster's secret, without sending it. The
 * caller goes first, so a stranger who connects learns nothing to guess the secret from.
 */
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { GreetingProtocol } from '../protocol/banyan/peer-protocol.js';
import { exception } from '../protocol/exceptions.js';
import type { Caller, RpcService } from '../protocol/rpc/call.js';
import type { RpcClient } from '../protocol/rpc/client.js';
import { guarded, implement } from '../protocol/rpc/service.js';

const NONCE_BYTES = 16;

interface Meeting {
  readonly secret: string;
  /** The one that the caller means to reach. */
  readonly namenode: string;
  readonly nonces: readonly Buffer[];
}

function proofBy(side: 'caller' | 'server', { secret, namenode, nonces }: Meeting): Buffer {
  const text = JSON.stringify([side, namenode, ...nonces.map((nonce) => nonce.toString('hex'))]);
  return createHmac('sha256', secret).update(text).digest();
}

function isProofBy(side: 'caller' | 'server', meeting: Meeting, proof: Buffer): boolean {
  const expected = proofBy(side, meeting);
  return proof.length === expected.length && timingSafeEqual(proof, expected);
}

/** Throws unless the other end is that NameNode of this cluster. */
export async function greet(client: RpcClient, namenode: string, secret: string): Promise<void> {
  const { challenge, prove } = GreetingProtocol.methods;
  const nonce = randomBytes(NONCE_BYTES);
  const answer = await client.call(challenge, { nonce });
  const meeting = { secret, namenode, nonces: [nonce, answer.nonce] };
  const { proof } = await client.call(prove, { proof: proofBy('caller', meeting) });
  if (!isProofBy('server', meeting, proof)) throw new Error("it lacks the cluster's secret");
}

/** A NameNode's end. It knows a connection by its `Caller`. */
export class Doorkeeper {
  readonly service: RpcService;
  private readonly meetings = new WeakMap<Caller, Meeting>();

  constructor(namenode: string, secret: string) {
    this.service = implement(GreetingProtocol, {
      challenge: (request, { caller }) => {
        const nonce = randomBytes(NONCE_BYTES);
        const nonces = [Buffer.from(request.nonce.subarray(0, NONCE_BYTES)), nonce];
        this.meetings.set(caller, { secret, namenode, nonces });
        return { nonce };
      },
      prove: ({ proof }, { caller }) => {
        const meeting = this.meetings.get(caller);
        this.meetings.delete(caller);
        if (!meeting || !isProofBy('caller', meeting, proof)) {
          throw exception(
            'AccessControl',
            `The secret is wrong, or the call is not for ${namenode}`,
          );
        }
        caller.isPeer = true;
        return { proof: proofBy('server', meeting) };
      },
    });
  }

  /** The same service, for connections that have shown the secret. */
  guard(service: RpcService): RpcService {
    return guarded(service, ({ caller }, method) => {
      if (!caller.isPeer) throw exception('AccessControl', `${method} needs the cluster's secret`);
    });
  }
}
