/** A WebHDFS client that sends URLs exactly as they are given. */
import { request, type IncomingMessage } from 'node:http';
import { userInfo } from 'node:os';
import { buffer } from 'node:stream/consumers';
import { DataDirectory } from '../../src/cli/data-directory.js';
import { sendMountChange } from '../../src/proxy/admin-client.js';

export const SUPERUSER = userInfo().username;

export function begin(method: string, url: string, headers = {}, options = {}) {
  const [, host, port, path] = /^http:\/\/([^:/]+):(\d+)(.*)$/s.exec(url);
  const outgoing = request({ method, host, port, path, headers, ...options });
  const answered = new Promise<IncomingMessage>((resolve, reject) =>
    outgoing.on('response', resolve).on('error', reject),
  );
  return { outgoing, answered };
}

export async function replyOf(answered: Promise<IncomingMessage>) {
  const incoming = await answered;
  const { statusCode: status, headers } = incoming;
  const bytes = await buffer(incoming);
  const isJson = headers['content-type']?.startsWith('application/json');
  return { status, headers, bytes, json: isJson ? JSON.parse(String(bytes)) : undefined };
}

export function send(method: string, url: string, body?: Buffer | string, headers = {}) {
  const { outgoing, answered } = begin(method, url, headers);
  outgoing.end(body);
  return replyOf(answered);
}

export class WebClient {
  constructor(readonly origin: string) {}

  url(target: string, user = SUPERUSER) {
    return `${this.origin}/webhdfs/v1${target}${user ? `&user.name=${user}` : ''}`;
  }

  /** Where the first step leads. */
  async location(method: string, target: string) {
    const { status, headers, bytes } = await send(method, this.url(target));
    if (status !== 307) throw new Error(`${target} gave ${status}: ${bytes}`);
    return headers.location;
  }

  /** Takes both steps, if there are two. */
  async call(method: string, target: string, body?: Buffer | string, user = SUPERUSER) {
    const first = await send(method, this.url(target, user));
    if (first.status !== 307) return { ...first, redirect: undefined };
    return {
      ...(await send(method, first.headers.location, body)),
      redirect: first.headers.location,
    };
  }
}

export async function webClientOf(cluster) {
  return new WebClient((await new DataDirectory(cluster.dataDir).readSupervisor()).url);
}

export async function mount(cluster, mounts: Record<string, string>) {
  const endpoint = {
    url: new URL((await webClientOf(cluster)).origin),
    secret: await cluster.secret(),
  };
  for (const [path, namenode] of Object.entries(mounts)) {
    await sendMountChange(endpoint, { action: 'add', path, namenode });
  }
}

export const flagsFor = (settings) =>
  Object.entries(settings).map(([key, value]) => `-D${key}=${value}`);
