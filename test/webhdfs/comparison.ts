/** Sends the script to two servers, and compares all that does not depend on time or place. */
import { expect } from 'vitest';
import { SUPERUSER, type WebClient } from './web-client.js';

export const SETTINGS = {
  'dfs.blocksize': 1024,
  'dfs.namenode.fs-limits.min-block-size': 1024,
  'dfs.replication': 1,
  'dfs.ls.limit': 3,
  'dfs.user.home.dir.prefix': '/home',
  'hadoop.proxyuser.hue.users': 'ann',
  'hadoop.proxyuser.hue.hosts': '127.0.0.1',
  'hadoop.proxyuser.remote.users': '*',
  'hadoop.proxyuser.remote.hosts': '192.0.2.1',
};

/** By default Hadoop's client sleeps for 400 ms if it closes a file before its block is reported. */
export const HADOOP_SETTINGS = {
  ...SETTINGS,
  'dfs.client.block.write.locateFollowingBlock.initial.delay.ms': 5,
  'dfs.client.block.write.locateFollowingBlock.retries': 14,
};

/** Only the types of these are compared. */
const VARYING = new Set([
  ...['fileId', 'blockId', 'blockPoolId', 'generationStamp', 'storageID', 'capacity', 'used'],
  ...['remaining', 'dfsUsed', 'blockPoolUsed', 'xceiverCount', 'infoPort', 'ipcPort', 'xferPort'],
  ...['lastUpdate', 'lastUpdateMonotonic', 'lastBlockReportTime', 'lastBlockReportMonotonic'],
]);
const RECENT = 1e12;

function steady(key: string, value) {
  if (VARYING.has(key)) return typeof value;
  if (key === 'Location') return meaningOf(value);
  if (key === 'remainingEntries') return value > 0;
  if (/time$/i.test(key) && value > RECENT) return 'recent';
  return typeof value === 'string' ? value.replace(/127\.0\.0\.1:\d+/, 'ADDRESS') : value;
}

/** HDFS spells out some defaults in its redirects. */
function meaningOf(url: string) {
  const { protocol, pathname, searchParams } = new URL(url);
  const kept = ['op', 'user.name', 'doas', 'offset'].map((name) => searchParams.get(name));
  return [protocol, decodeURIComponent(pathname), ...kept, searchParams.has('namenoderpcaddress')];
}

async function outcomeOf(client: WebClient, line: string) {
  const [, user = SUPERUSER, method, target, size] = /^(?:(\S*): )?(\w+) (\S+)(?: (\d+))?$/.exec(
    line,
  );
  const body = size && Buffer.alloc(Number(size), line);
  const { status, headers, bytes, json, redirect } = await client.call(method, target, body, user);
  const common = {
    status,
    redirect: redirect && meaningOf(redirect),
    // HDFS garbles a name beyond ASCII here.
    location: headers.location?.split(':')[0],
  };
  if (json === undefined) return { ...common, bytes: bytes.toString('latin1') };
  if (!json?.RemoteException) return { ...common, json: JSON.parse(String(bytes), steady) };
  const { message, ...classes } = json.RemoteException;
  // Clients match on the words by which these say that a file is missing.
  const isMatchedOn = status === 404 && /op=(GETFILESTATUS|LISTSTATUS|OPEN|APPEND)/.test(target);
  return { ...common, ...classes, message: isMatchedOn ? message.split('\n\tat ')[0].trim() : '' };
}

export async function expectSameAnswers(ours: WebClient, theirs: WebClient, lines: string[]) {
  for (const line of lines) {
    const [own, expected] = await Promise.all([outcomeOf(ours, line), outcomeOf(theirs, line)]);
    expect.soft(own, line).toEqual(expected);
  }
}
