/** Who a DataNode is, and whose blocks it holds. It is kept in `datanode.json`. */
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeFileDurably } from '../disk/durable-files.js';
import { describeError, errorCode } from '../logging/errors.js';
import type { NamespaceInfo } from '../protocol/messages/server-info.js';
import type { ValueOf } from '../protocol/schema.js';

export type Namespace = ValueOf<typeof NamespaceInfo>;

export interface Identity {
  readonly uuid: string;
  readonly storageId: string;
  readonly clusterId: string;
  readonly blockPoolId: string;
  readonly namespaceId: number;
  /** The ports of the last start, or 0. */
  readonly transferPort: number;
  readonly ipcPort: number;
}

/** The DataNode cannot serve this cluster, however often it asks. */
export class RefusalError extends Error {}

const FILE_NAME = 'datanode.json';
const FORMAT = 1;

const isName = (value: unknown) => typeof value === 'string' && /^\w[\w.:%[\]-]*$/.test(value);
const isPort = (value: unknown) => typeof value === 'number' && value === (value & 0xffff);

const CHECKS: Record<keyof Identity, (value: unknown) => boolean> = {
  uuid: isName,
  storageId: isName,
  clusterId: (value) => typeof value === 'string',
  // It names a directory.
  blockPoolId: isName,
  namespaceId: Number.isInteger,
  transferPort: isPort,
  ipcPort: isPort,
};

function checked(values: Record<string, unknown>): Identity {
  for (const [name, isValid] of Object.entries(CHECKS)) {
    if (!isValid(values[name])) throw new Error(`its ${name} is missing or malformed`);
  }
  return values as unknown as Identity;
}

/** Returns nothing for a directory that no DataNode has used. */
export async function readIdentity(directory: string): Promise<Identity | undefined> {
  const path = join(directory, FILE_NAME);
  try {
    const text = (await readFile(path, 'utf8')).trim();
    const { format, ...values } = JSON.parse(text) as Record<string, unknown>;
    if (format !== FORMAT) {
      throw new Error(`it has format ${String(format)}, and this Banyan knows only ${FORMAT}`);
    }
    return checked(values);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') {
      throw new Error(`Cannot use ${path}: ${describeError(error)}`, { cause: error });
    }
  }
  if (existsSync(join(directory, 'current'))) {
    throw new Error(`${directory} holds blocks, but no ${FILE_NAME} that says whose they are`);
  }
  return undefined;
}

export function saveIdentity(directory: string, identity: Identity): Promise<void> {
  const text = JSON.stringify({ format: FORMAT, ...identity }, undefined, 2);
  return writeFileDurably(join(directory, FILE_NAME), `${text}\n`);
}

export async function createIdentity(directory: string, namespace: Namespace): Promise<Identity> {
  const identity = checked({
    uuid: randomUUID(),
    storageId: `DS-${randomUUID()}`,
    clusterId: namespace.storageInfo.clusterID,
    blockPoolId: namespace.blockPoolID,
    namespaceId: namespace.storageInfo.namespceID,
    transferPort: 0,
    ipcPort: 0,
  });
  await saveIdentity(directory, identity);
  return identity;
}

export function checkSameCluster(identity: Identity, namespace: Namespace): void {
  const { clusterID, namespceID } = namespace.storageInfo;
  const ours = `${identity.clusterId} (${identity.blockPoolId}, namespace ${identity.namespaceId})`;
  const theirs = `${clusterID} (${namespace.blockPoolID}, namespace ${namespceID})`;
  if (ours !== theirs) {
    throw new RefusalError(
      `This DataNode holds the blocks of cluster ${ours}, but its block manager serves ${theirs}`,
    );
  }
}
