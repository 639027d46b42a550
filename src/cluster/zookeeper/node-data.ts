/** What our nodes hold. Decoding never throws: malformed data reads as undefined. */
import { MountTableMessage } from '../../protocol/banyan/banyan-protocol.js';
import { isMemberId, MEMBER_ROLES, type Member } from '../coordination.js';
import { checkMountPath, MAX_MOUNTS } from '../mount-changes.js';
import { MountTable } from '../mount-table.js';

const MAX_PORT = 65535;

function isWhole(value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most;
}

/** JSON, so that a later version can add fields. */
export function encodeMember({ role, id, address, pid, zone, clusterId }: Member): Buffer {
  return Buffer.from(JSON.stringify({ role, id, ...address, pid, zone, clusterId }));
}

export function decodeMember(data: Buffer): Member | undefined {
  try {
    const fields = JSON.parse(data.toString()) as Record<string, unknown>;
    const { id, host, port, pid, zone, clusterId } = fields;
    const role = MEMBER_ROLES.find((known) => known === fields.role);
    if (!role || typeof id !== 'string' || !isMemberId(id) || !isWhole(pid, 0)) return undefined;
    if (typeof host !== 'string' || host === '' || !isWhole(port, 1, MAX_PORT)) return undefined;
    return {
      role,
      id,
      address: { host, port },
      pid,
      ...(typeof zone === 'string' && { zone }),
      ...(typeof clusterId === 'string' && { clusterId }),
    };
  } catch {
    return undefined;
  }
}

/** Protobuf, because with JSON's escapes the largest table would not fit in a node. */
export function encodeMounts({ version, mounts }: MountTable): Buffer {
  return MountTableMessage.encode({ version, mounts: [...mounts] });
}

export function decodeMounts(data: Buffer): MountTable | undefined {
  try {
    const { version, mounts } = MountTableMessage.decode(data);
    const isSound =
      isWhole(version, 0) &&
      mounts.length <= MAX_MOUNTS &&
      new Set(mounts.map(({ path }) => path)).size === mounts.length &&
      mounts.every(({ path, namenode }) => checkMountPath(path) === path && isMemberId(namenode));
    return isSound ? new MountTable(version, mounts) : undefined;
  } catch {
    return undefined;
  }
}
