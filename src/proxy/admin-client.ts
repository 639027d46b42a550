import { once } from 'node:events';
import { request as requestHttp, type IncomingMessage } from 'node:http';
import { request as requestHttps } from 'node:https';
import { text } from 'node:stream/consumers';
import { CHANGE_TIMEOUT_MS, READ_TIMEOUT_MS } from '../cluster/partition-admin.js';
import type { GuardedChange, Plan } from '../cluster/rebalancing/plan.js';
import { describeError, errorCode } from '../logging/errors.js';
import { STATUS_ROUTE, type ClusterStatus } from './admin-routes.js';
import { MOUNTS_ROUTE, REBALANCE_ROUTE, type MountList } from './mount-routes.js';

export interface AdminEndpoint {
  readonly url: URL;
  readonly secret: string;
}

/** Nothing listens at the address, or what does is not the cluster that the secret belongs to. */
export class ClusterAbsentError extends Error {}

interface Call<Answer> {
  readonly route: string;
  /** With one, the call is a POST. */
  readonly body?: object;
  readonly timeoutMs: number;
  /** A list that every true answer has. */
  readonly hallmark: keyof Answer & string;
}

const STATUS_TIMEOUT_MS = 5000;
/** Longer than the API waits for a NameNode, so that it can say which one is silent. */
const SURVEY_TIMEOUT_MS = 3 * READ_TIMEOUT_MS;
/** With these, the API says in its own words why it failed. */
const EXPLAINED_CODES = [400, 503];

/** Null if it is not JSON. */
function parseAnswer(answer: string): Record<string, unknown> | null {
  try {
    return JSON.parse(answer) as Record<string, unknown> | null;
  } catch {
    return null;
  }
}

/** Uses `node:http`, because `fetch` refuses some ports that an operator may choose. */
async function send<Answer>(
  { url, secret }: AdminEndpoint,
  { route, body, timeoutMs }: Call<Answer>,
): Promise<{ code: number; content: Record<string, unknown> | null }> {
  const request = url.protocol === 'https:' ? requestHttps : requestHttp;
  const method = body ? 'POST' : 'GET';
  const headers = {
    authorization: `Bearer ${secret}`,
    ...(body && { 'content-type': 'application/json' }),
  };
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const sent = request(new URL(route, url), { method, headers, signal, agent: false });
    sent.end(body && JSON.stringify(body));
    const [response] = (await once(sent, 'response')) as [IncomingMessage];
    // The same failure reaches whoever reads the body.
    sent.on('error', () => undefined);
    return { code: response.statusCode!, content: parseAnswer(await text(response)) };
  } catch (cause) {
    if (errorCode(cause) === 'ECONNREFUSED') {
      throw new ClusterAbsentError(`No cluster is running at ${url.origin}`, { cause });
    }
    const reason = signal.aborted ? `no answer in ${timeoutMs / 1000} s` : describeError(cause);
    const doubt = body ? '. The change may or may not have been made' : '';
    throw new Error(`Cannot reach the admin API at ${url.origin}: ${reason}${doubt}`, { cause });
  }
}

async function call<Answer>(endpoint: AdminEndpoint, request: Call<Answer>): Promise<Answer> {
  const { origin } = endpoint.url;
  const { code, content } = await send(endpoint, request);
  if (code === 401) throw new ClusterAbsentError(`The cluster at ${origin} refused the secret`);
  if (Array.isArray(content?.[request.hallmark])) return content as Answer;
  if (EXPLAINED_CODES.includes(code) && typeof content?.message === 'string') {
    throw new Error(content.message);
  }
  throw new ClusterAbsentError(`${origin} did not answer as Banyan's admin API (HTTP ${code})`);
}

export function fetchStatus(endpoint: AdminEndpoint): Promise<ClusterStatus> {
  const timeoutMs = STATUS_TIMEOUT_MS;
  return call<ClusterStatus>(endpoint, { route: STATUS_ROUTE, timeoutMs, hallmark: 'processes' });
}

export function fetchMounts(endpoint: AdminEndpoint): Promise<MountList> {
  const timeoutMs = SURVEY_TIMEOUT_MS;
  return call<MountList>(endpoint, { route: MOUNTS_ROUTE, timeoutMs, hallmark: 'mounts' });
}

export function sendMountChange(endpoint: AdminEndpoint, body: GuardedChange): Promise<MountList> {
  const timeoutMs = SURVEY_TIMEOUT_MS + CHANGE_TIMEOUT_MS;
  return call<MountList>(endpoint, { route: MOUNTS_ROUTE, body, timeoutMs, hallmark: 'mounts' });
}

export function fetchPlan(endpoint: AdminEndpoint, merge: boolean): Promise<Plan> {
  const route = `${REBALANCE_ROUTE}?merge=${String(merge)}`;
  return call<Plan>(endpoint, { route, timeoutMs: SURVEY_TIMEOUT_MS, hallmark: 'changes' });
}
