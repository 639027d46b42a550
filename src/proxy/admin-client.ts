import { once } from 'node:events';
import { get as getHttp, type IncomingMessage } from 'node:http';
import { get as getHttps } from 'node:https';
import { json } from 'node:stream/consumers';
import { describeError, errorCode } from '../logging/errors.js';
import { STATUS_ROUTE, type ClusterStatus } from './admin-routes.js';

export interface AdminEndpoint {
  readonly url: URL;
  readonly secret: string;
}

/** Nothing listens at the address, or what does is not the cluster that the secret belongs to. */
export class ClusterAbsentError extends Error {}

const TIMEOUT_MS = 5000;

/** Uses `node:http`, because `fetch` refuses some ports that an operator may choose. */
async function request({ url, secret }: AdminEndpoint, route: string): Promise<IncomingMessage> {
  const get = url.protocol === 'https:' ? getHttps : getHttp;
  const headers = { authorization: `Bearer ${secret}` };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const sent = get(new URL(route, url), { headers, signal, agent: false });
    const [response] = (await once(sent, 'response')) as [IncomingMessage];
    // The same failure reaches whoever reads the body.
    sent.on('error', () => undefined);
    return response;
  } catch (cause) {
    if (errorCode(cause) === 'ECONNREFUSED') {
      throw new ClusterAbsentError(`No cluster is running at ${url.origin}`, { cause });
    }
    const reason = signal.aborted ? `no answer in ${TIMEOUT_MS / 1000} s` : describeError(cause);
    throw new Error(`Cannot reach the admin API at ${url.origin}: ${reason}`, { cause });
  }
}

export async function fetchStatus(endpoint: AdminEndpoint): Promise<ClusterStatus> {
  const { origin } = endpoint.url;
  const response = await request(endpoint, STATUS_ROUTE);
  const body = (await json(response).catch(() => null)) as Partial<ClusterStatus> | null;
  if (response.statusCode === 401) {
    throw new ClusterAbsentError(`The cluster at ${origin} refused the secret`);
  }
  if (!Array.isArray(body?.processes)) {
    const code = String(response.statusCode);
    throw new ClusterAbsentError(`${origin} did not answer as Banyan's admin API (HTTP ${code})`);
  }
  return body as ClusterStatus;
}
