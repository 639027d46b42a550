import { foundInView, memberKey } from '../../cluster/coordination.js';
import type { ClusterView, Coordination, Member } from '../../cluster/coordination.js';
import type { Logger } from '../../logging/logger.js';
import { formatAddress, type Address } from '../../protocol/address.js';
import { advertised, type RolePlan } from './plans.js';
import { startRole, type RunningRole } from './start-role.js';

export interface RunningMember extends RunningRole {
  readonly member: Member;
  /** Resolves once the cluster has heard of it. It serves before that. */
  readonly listed: Promise<unknown>;
}

const LONGEST_HOST_IN_ID = 58;

function idFrom({ host, port }: Address): string {
  const name = host.replace(/[^\w.-]+/g, '-').replace(/^[_.-]+/, '');
  return `${name.slice(0, LONGEST_HOST_IN_ID)}-${port}`;
}

function isSameProcess(left: Member, right: Member): boolean {
  return left.pid === right.pid && formatAddress(left.address) === formatAddress(right.address);
}

/** The member with this role and id, if it is `own` or, for `isOwn` false, if it is another. */
function namesake(own: Member, isOwn: boolean): (view: ClusterView) => Member | undefined {
  return ({ members }) =>
    members.find(
      (member) => memberKey(member) === memberKey(own) && isSameProcess(member, own) === isOwn,
    );
}

async function replacement(coordination: Coordination, own: Member): Promise<Error> {
  const { pid, address } = await foundInView(coordination, namesake(own, false));
  return new Error(`Process ${pid} at ${formatAddress(address)} has taken the place of ${own.id}`);
}

/** Starts a role and announces it. Closing the result closes `coordination` too. */
export async function startMember(
  plan: RolePlan,
  coordination: Coordination,
  logger: Logger,
): Promise<RunningMember> {
  const running = await startRole(plan, coordination, logger);
  const address = advertised(plan, running.address);
  const member: Member = {
    role: plan.role,
    id: plan.id ?? idFrom(address),
    address,
    pid: process.pid,
    ...('clusterId' in plan && { clusterId: plan.clusterId }),
  };
  coordination.announce(member);
  const listed = foundInView(coordination, namesake(member, true));
  // The database fences a NameNode. Nothing but this stops a block manager that was only paused.
  const failure =
    plan.role === 'blockmanager'
      ? listed.then(() => replacement(coordination, member))
      : running.failure;
  return {
    ...running,
    member,
    listed,
    failure,
    async close() {
      await Promise.all([coordination.close(), running.close()]);
    },
  };
}
