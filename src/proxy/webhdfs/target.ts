/** The URLs of WebHDFS: reading a request's, and writing those that answers point to. */
import { exception } from '../../protocol/exceptions.js';

export const PREFIX = '/webhdfs/v1';

export type Query = readonly (readonly [name: string, value: string])[];

export interface Target {
  readonly path: string;
  /** Its names are in lower case. */
  readonly query: Query;
}

export function isWebHdfsUrl(url: string): boolean {
  return url.startsWith(PREFIX) && /^($|[/?])/.test(url.slice(PREFIX.length));
}

/** Not by `URL`, which would resolve `..` and so turn one path into another. */
export function parseTarget(url: string): Target {
  const [path, query] = splitAt('?', url.slice(PREFIX.length));
  const pairs = query
    .replaceAll('+', ' ')
    .split('&')
    .filter((pair) => pair !== '')
    .map((pair) => splitAt('=', pair));
  return {
    path: decode(path) || '/',
    query: pairs.map(([name, value]) => [decode(name).toLowerCase(), decode(value)]),
  };
}

export function formatTarget({ path, query }: Target): string {
  const pairs = query.map(([name, value]) => `${name}=${encodeValue(value)}`);
  return `${PREFIX}${encodePath(path)}?${pairs.join('&')}`;
}

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

/** Scripts look for `host:port` in a redirect, as HDFS writes it. */
function encodeValue(value: string): string {
  return encodeURIComponent(value).replaceAll('%3A', ':');
}

function splitAt(separator: string, text: string): [string, string] {
  const index = text.indexOf(separator);
  return index < 0 ? [text, ''] : [text.slice(0, index), text.slice(index + 1)];
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw exception('IllegalArgument', `"${text}" in the URL is not percent-encoded UTF-8`);
  }
}
