import { UserProtocol } from '../protocol/banyan/user-protocol.js';
import type { Caller, RpcCall } from '../protocol/rpc/call.js';
import { NO_CLIENT_ID } from '../protocol/rpc/headers.js';
import type { Settings } from '../settings/settings.js';
import type { Coordination } from './coordination.js';
import { Forwarder } from './forwarder.js';

export interface ImpersonationOptions {
  readonly coordination: Coordination;
  readonly secret: string;
  readonly settings: Settings;
}

const NO_BODY = { frame: Buffer.alloc(0), bodyStart: 0, bodyEnd: 0 };

/**
 * Asks any NameNode whether one user may act for another. Only NameNodes know the rules and users'
 * groups, so other processes have nothing to configure or to refresh.
 */
export class Impersonation {
  private readonly forwarder: Forwarder;

  constructor({ coordination, secret, settings }: ImpersonationOptions) {
    const mounts = () => coordination.view.mounts;
    const timeoutMs = settings.callTimeoutMs;
    this.forwarder = new Forwarder({
      coordination,
      secret,
      mounts,
      timeoutMs,
      zone: settings.zone,
    });
  }

  /** Rejects with an `AuthorizationException` unless `realUser` may act as `user` from `address`. */
  readonly authorize = (caller: Caller): Promise<void> =>
    new Promise((resolve, reject) => {
      const call: RpcCall = {
        ...NO_BODY,
        caller,
        clientId: NO_CLIENT_ID,
        callId: 0,
        retryCount: 0,
        isAbandoned: false,
        reply: () => resolve(),
        fail: reject,
      };
      this.forwarder.forward(call, UserProtocol.methods.checkImpersonation, {});
    });

  close(): void {
    this.forwarder.close();
  }
}
