/** Keeps a process from using a database that is not that of its disk, or of its fellow members. */
import { userInfo } from 'node:os';
import { memberKey, type ClusterView } from '../../cluster/coordination.js';
import type { Database } from '../../dbschema/database.js';
import { findCluster } from '../../dbschema/find-cluster.js';
import { describeError, errorCode } from '../../logging/errors.js';
import type { DataDirectory } from '../data-directory.js';

/** Evidence of the cluster that the database must hold. */
export interface Claim {
  readonly clusterId: string;
  /** Completes "… belongs to the cluster". */
  readonly subject: string;
  readonly advice: string;
}

/** The account that runs a NameNode, as in HDFS. */
export function superuserName(): string {
  try {
    return userInfo().username;
  } catch (cause) {
    const uid = String(process.geteuid?.());
    throw new Error(`The superuser needs a name, and user ${uid} has no account`, { cause });
  }
}

export async function claimsOfDirectory(directory: DataDirectory): Promise<Claim[]> {
  const clusterId = await directory.readClusterId();
  const advice = 'Use the database that it ran with, or a new data directory.';
  return clusterId === undefined ? [] : [{ clusterId, subject: directory.path, advice }];
}

export function claimsOfMembers({ members }: ClusterView): Claim[] {
  const advice = 'Use its database or, for a cluster apart, another ZooKeeper chroot.';
  return members.flatMap((member) => {
    const { clusterId } = member;
    const subject = `The running ${memberKey(member)}`;
    return clusterId === undefined ? [] : [{ clusterId, subject, advice }];
  });
}

/** The class of SQLSTATEs for a refused login. */
const LOGIN_REFUSED = '28';

/** `pg` finds this out by itself, before the server can refuse, and gives it no code. */
function lacksPassword(error: unknown): boolean {
  return describeError(error).includes('client password must be');
}

/** Whether the driver's error is one that no waiting can end. */
export function isLoginFailure(error: unknown): boolean {
  return lacksPassword(error) || errorCode(error)?.startsWith(LOGIN_REFUSED) === true;
}

export function unusableDatabase(cause: unknown): Error {
  const error = cause instanceof Error ? (cause.cause ?? cause) : cause;
  const reason = lacksPassword(error)
    ? 'it asks for a password, and there is none in PGPASSWORD, ~/.pgpass or the URL'
    : describeError(error);
  return new Error(`Cannot use the database: ${reason}`, { cause });
}

/**
 * Returns the id of the cluster that the database holds, if any, and changes nothing. Gather the
 * claims first: another process may be creating the cluster just now.
 */
export async function checkClaims(
  database: Database,
  claims: readonly Claim[],
): Promise<string | undefined> {
  const identity = await findCluster(database).catch((cause: unknown) => {
    throw unusableDatabase(cause);
  });
  const found = identity?.clusterId;
  const broken = claims.find(({ clusterId }) => clusterId !== found);
  if (!broken) return found;
  const { subject, clusterId, advice } = broken;
  const content = found === undefined ? 'is empty' : `holds the cluster ${found}`;
  throw new Error(
    `${subject} belongs to the cluster ${clusterId}, but the database ${content}. ${advice}`,
  );
}
