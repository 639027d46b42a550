/** Calls the admin API's routes that the block manager answers. */
import type { DatanodeList } from '../protocol/banyan/datanode-list.js';
import type { CheckEvent, CheckRequest, Summary } from '../protocol/banyan/fsck-report.js';
import { call, streamBytes, streamLines, type AdminEndpoint } from './admin-client.js';
import {
  BACKUP_ROUTE,
  BACKUP_TYPE,
  DATANODES_ROUTE,
  FSCK_ROUTE,
  REFRESH_ROUTE,
  type CheckFailure,
} from './admin-routes.js';

const LIST_TIMEOUT_MS = 15_000;
/** Longer than the API waits for the block manager, so that it can say who is silent. */
const WORK_TIMEOUT_MS = 330_000;

export function fetchDatanodes(endpoint: AdminEndpoint): Promise<DatanodeList> {
  const timeoutMs = LIST_TIMEOUT_MS;
  return call<DatanodeList>(endpoint, { route: DATANODES_ROUTE, timeoutMs, hallmark: 'datanodes' });
}

export function refreshDatanodes(endpoint: AdminEndpoint): Promise<DatanodeList> {
  const request = { route: REFRESH_ROUTE, body: {}, timeoutMs: WORK_TIMEOUT_MS };
  return call<DatanodeList>(endpoint, { ...request, hallmark: 'datanodes' });
}

export function streamBackup(endpoint: AdminEndpoint): AsyncGenerator<Buffer> {
  const request = { route: BACKUP_ROUTE, body: {}, silenceMs: WORK_TIMEOUT_MS };
  return streamBytes(endpoint, request, BACKUP_TYPE);
}

/** The check waits for `take`, and ends if that throws. */
export async function runCheck(
  endpoint: AdminEndpoint,
  body: CheckRequest,
  take: (event: Exclude<CheckEvent, Summary>) => void | Promise<void>,
): Promise<Summary> {
  const request = { route: FSCK_ROUTE, body, silenceMs: WORK_TIMEOUT_MS };
  for await (const lines of streamLines(endpoint, request)) {
    for (const line of lines) {
      const event = JSON.parse(line) as CheckEvent | CheckFailure;
      if (event.type === 'failure') throw new Error(event.message);
      if (event.type === 'summary') return event;
      await take(event);
    }
  }
  throw new Error('The check was cut short');
}
