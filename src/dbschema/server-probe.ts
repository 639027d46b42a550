import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { Server } from './database-url.js';
import { clientClassFor } from './scram-only-client.js';

/** A primary's timeline, which every promotion raises, or null on a standby. */
export const TIMELINE = `CASE WHEN NOT pg_is_in_recovery()
  THEN ('x' || left(pg_walfile_name(pg_current_wal_lsn()), 8))::bit(32)::integer END`;

export type Sighting =
  | { readonly role: 'primary'; readonly timeline: number }
  | { readonly role: 'standby'; readonly timeline: null }
  | { readonly role: 'silent' }
  | { readonly role: 'absent'; readonly error: unknown };

const INTERVAL_MS = 250;
const SILENCE_MS = 1500;
const TIMEOUT_MS = 3000;

/** Keeps asking a server what it is, on one connection, until `signal` aborts. */
export async function probe(
  server: Server,
  signal: AbortSignal,
  report: (sighting: Sighting) => void,
): Promise<void> {
  const isStopped = () => signal.aborted;
  const pause = () => sleep(INTERVAL_MS, undefined, { signal }).catch(() => undefined);
  const watched = <T>(answer: Promise<T>) =>
    noticeSilence(answer, () => report({ role: 'silent' }));
  let client: pg.Client | undefined;
  const hangUp = () => client?.connection.stream.destroy();
  signal.addEventListener('abort', hangUp);
  while (!isStopped()) {
    try {
      client = new (clientClassFor(server.url))({
        connectionString: server.url,
        application_name: 'banyan-probe',
        connectionTimeoutMillis: TIMEOUT_MS,
        query_timeout: TIMEOUT_MS,
      });
      // The next statement reports it.
      client.on('error', () => undefined);
      await watched(client.connect());
      while (!isStopped()) {
        report(await watched(ask(client)));
        await pause();
      }
    } catch (error) {
      hangUp();
      if (!isStopped()) report({ role: 'absent', error });
      await pause();
    }
  }
}

async function noticeSilence<T>(answer: Promise<T>, onSilence: () => void): Promise<T> {
  let verdict: NodeJS.Immediate | undefined;
  // If it was this process that stalled, the answer is read before the verdict.
  const timer = setTimeout(() => {
    verdict = setImmediate(onSilence);
  }, SILENCE_MS);
  try {
    return await answer;
  } finally {
    clearTimeout(timer);
    clearImmediate(verdict);
  }
}

async function ask(client: pg.Client): Promise<Sighting> {
  const { rows } = await client.query<{ timeline: number | null }>(
    `SELECT ${TIMELINE} AS timeline`,
  );
  const { timeline } = rows[0]!;
  return timeline === null ? { role: 'standby', timeline } : { role: 'primary', timeline };
}
