import { setTimeout as sleep } from 'node:timers/promises';
import { MEMBER_ROLES, membersWith } from '../cluster/coordination.js';
import type { Coordination, Member } from '../cluster/coordination.js';
import { Peers } from '../cluster/peers.js';
import { formatAddress } from '../protocol/address.js';
import { PeerProtocol } from '../protocol/banyan/peer-protocol.js';
import type { ProcessStatus, Stats } from './admin-routes.js';

const ANSWER_PATIENCE_MS = 1000;
const CALL_TIMEOUT_MS = 5000;

const byId = new Intl.Collator('en', { numeric: true });

function missing(id: string): ProcessStatus {
  return { role: 'namenode', id, pid: null, address: null, state: 'down', restarts: 0 };
}

/** The processes of a cluster that has no supervisor, as its membership shows them. */
export class MemberStatus {
  private readonly peers: Peers;

  constructor(
    private readonly coordination: Coordination,
    secret: string,
  ) {
    this.peers = new Peers({ coordination, secret, timeoutMs: CALL_TIMEOUT_MS });
  }

  /** A NameNode that has a mount is listed even when it is not a member. */
  async read(): Promise<ProcessStatus[]> {
    const { view } = this.coordination;
    const namenodes = new Set(membersWith('namenode', view).map(({ id }) => id));
    const absent = [...(view.mounts?.owners ?? [])].filter((id) => !namenodes.has(id));
    const present = await Promise.all(view.members.map((member) => this.statusOf(member)));
    const all = [...present, ...absent.map(missing)];
    all.sort((left, right) => byId.compare(left.id, right.id));
    return MEMBER_ROLES.flatMap((role) => all.filter((status) => status.role === role));
  }

  close(): void {
    this.peers.close();
  }

  private async statusOf({ role, id, pid, address, zone }: Member): Promise<ProcessStatus> {
    const known = { role, id, pid, address: formatAddress(address), zone };
    if (role !== 'namenode') return { ...known, state: 'running', restarts: 0 };
    const stats = await Promise.race([
      this.readStats(id).catch(() => undefined),
      sleep(ANSWER_PATIENCE_MS, undefined, { ref: false }),
    ]);
    return { ...known, state: stats ? 'running' : 'unresponsive', restarts: 0, stats };
  }

  private async readStats(namenode: string): Promise<Stats> {
    const { json } = await this.peers.call(namenode, PeerProtocol.methods.readStats, {});
    return JSON.parse(json) as Stats;
  }
}
