import { randomBytes } from 'node:crypto';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { Caller } from '../calls/caller.js';

/** Another writer may take a file after a minute without renewal. */
const RENEWAL_INTERVAL_MS = 20_000;

/** The right to write one file. */
export interface Lease {
  readonly holder: string;
  release(isFileClosed: boolean): void;
}

/** A name under which files are open. One call renews them all. */
class Holder {
  readonly name = `banyan-sdk_${process.pid}_${randomBytes(8).toString('hex')}`;
  private files = 0;
  private timer: NodeJS.Timeout | undefined;
  private isRenewing = false;

  constructor(private readonly caller: Caller) {}

  add(): void {
    this.files++;
    this.timer ??= setInterval(() => void this.renew(), RENEWAL_INTERVAL_MS).unref();
  }

  /** The timer outlives the last file by one turn, so that a run of short files is renewed too. */
  remove(): void {
    this.files--;
  }

  private async renew(): Promise<void> {
    if (this.files === 0) {
      clearInterval(this.timer);
      this.timer = undefined;
    }
    if (this.files === 0 || this.isRenewing) return;
    this.isRenewing = true;
    const request = { clientName: this.name, namespaces: [] };
    // If the lease is lost, its writer learns that from its next call.
    await this.caller.call(ClientProtocol.methods.renewLease, request).catch(() => undefined);
    this.isRenewing = false;
  }
}

export class Leases {
  private current: Holder;

  constructor(private readonly caller: Caller) {
    this.current = new Holder(caller);
  }

  take(): Lease {
    const holder = this.current;
    holder.add();
    const release = (isFileClosed: boolean) => {
      holder.remove();
      // New files take a new name, or they would keep the lease on an abandoned one alive for ever.
      if (!isFileClosed && holder === this.current) this.current = new Holder(this.caller);
    };
    return { holder: holder.name, release };
  }
}
