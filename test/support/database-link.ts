import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

/** A loopback relay to a real PostgreSQL, which can delay its replies and cut its connections. */
export async function startDatabaseLink(databaseUrl: string) {
  const { host, port, user, password, database } = new pg.Client(databaseUrl);
  const target = host.startsWith('/') ? { path: `${host}/.s.PGSQL.${port}` } : { host, port };
  const sockets = new Set();

  const link = {
    url: '',
    /** Gets what was last sent and the reply to it. It may wait, or return 'cut'. */
    intercept: (() => undefined) as (request: Buffer, reply: Buffer) => unknown,
    delayReplies(milliseconds: () => number) {
      link.intercept = () => {
        const delay = milliseconds();
        return delay > 0 ? sleep(delay) : undefined;
      };
    },
    cutAll() {
      for (const socket of sockets) socket.destroy();
    },
    /** The connections that exist now stay open, and pass nothing more. */
    silenceAll() {
      for (const socket of sockets) socket.cork();
    },
    close() {
      link.cutAll();
      server.close();
    },
    /** After `close`, at the same address. */
    async reopen() {
      if (server.listening) return;
      await once(server.listen(Number(new URL(link.url).port), '127.0.0.1'), 'listening');
    },
  };

  const server = createServer({ noDelay: true }, async (client) => {
    const upstream = connect({ ...target, noDelay: true });
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on('error', () => socket.destroy());
      socket.on('close', () => sockets.delete(socket));
    }
    let request = Buffer.alloc(0);
    client.on('data', (chunk) => upstream.write((request = chunk)));
    client.on('close', () => upstream.destroy());
    try {
      for await (const reply of upstream) {
        if ((await link.intercept(request, reply)) === 'cut') break;
        client.write(reply);
      }
    } catch {
      // A cut connection is what this is for.
    }
    client.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const login = `${user}:${encodeURIComponent(password ?? '')}`;
  link.url = `postgresql://${login}@127.0.0.1:${server.address().port}/${database}`;
  return link;
}

/** Keeps the first reply that `isChosen` from a NameNode, until `resume` is called. */
export function pauseAt(link, isChosen: (request: string) => boolean) {
  let resume;
  const paused = new Promise<void>((reached) => {
    link.intercept = (request) => {
      if (resume || !isChosen(request.toString())) return;
      reached();
      return new Promise((resolve) => (resume = resolve));
    };
  });
  return { paused, resume: (verdict?) => resume(verdict) };
}
