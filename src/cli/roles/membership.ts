import { foundInView, memberKey } from '../../cluster/coordination.js';
import type { Coordination, Member } from '../../cluster/coordination.js';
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
  return (
    memberKey(left) === memberKey(right) &&
    left.pid === right.pid &&
    formatAddress(left.address) === formatAddress(right.address)
  );
}

/** Starts a role and announces it. Closing the result closes `coordination` too. */
export async function startMember(
  plan: RolePlan,
  coordination: Coordination,
  logger: Logger,
): Promise<RunningMember> {
  const running = await startRole(plan, coordination, logger);
  const address = advertised(plan, running.address);
  const { zone } = plan.settings;
  const member: Member = {
    role: plan.role,
    id: plan.id ?? idFrom(address),
    address,
    pid: process.pid,
    ...(zone !== undefined && { zone }),
    ...('clusterId' in plan && { clusterId: plan.clusterId }),
  };
  coordination.announce(member);
  const listed = foundInView(coordination, ({ members }) =>
    members.find((other) => isSameProcess(other, member)),
  ).then(() => running.onListed?.());
  return {
    ...running,
    member,
    listed,
    async close() {
      await Promise.all([coordination.close(), running.close()]);
    },
  };
}
