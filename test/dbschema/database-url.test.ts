import fc from 'fast-check';
import pg from 'pg';
import { expect, test } from 'vitest';
import { standbysAwaited } from '../../src/dbschema/commit-guard.js';
import { parseDatabaseUrl, withCommitRule } from '../../src/dbschema/database-url.js';

test('each listed host gets the same login, database and parameters', () => {
  const address = fc.record({
    host: fc.constantFrom('a', 'db-2.example.com', '10.0.0.1', '::1', '/run/postgresql'),
    port: fc.option(fc.integer({ min: 1, max: 65535 })),
  });
  const format = ({ host, port }) =>
    (host.includes(':') ? `[${host}]` : encodeURIComponent(host)) + (port ? `:${port}` : '');
  const addresses = fc.uniqueArray(address, { minLength: 1, maxLength: 16, selector: format });
  fc.assert(
    fc.property(addresses, fc.string({ minLength: 1 }), (hosts, password) => {
      const login = `me:${encodeURIComponent(password)}`;
      const url = `postgresql://${login}@${hosts.map(format).join()}/db?application_name=a,b@c`;
      const { servers, commitRule } = parseDatabaseUrl(withCommitRule(url, 'standby'));
      expect(commitRule).toBe('standby');
      expect(servers.map(({ name }) => name)).toEqual(hosts.map(format));
      for (const [index, { host, port }] of hosts.entries()) {
        const client = new pg.Client(servers[index].url);
        expect({ ...client.connectionParameters, password: client.password }).toMatchObject({
          ...{ host, port: port ?? 5432, user: 'me', password },
          ...{ database: 'db', application_name: 'a,b@c' },
        });
      }
    }),
    { seed: 7 },
  );
});

test.each(['postgresql:///db', 'postgres://me@/db?host=/run', 'postgresql://me:a,b@host'])(
  '%s is one server',
  (url) => expect(parseDatabaseUrl(url).servers.map((server) => server.url)).toEqual([url]),
);

test.each([
  ['a,,b/db', /no empty or repeated/],
  ['a,a/db', /no empty or repeated/],
  ['a,b:port/db', /a URL such as/],
  ['a,b/db?port=1', /does not override/],
  [`${Array.from({ length: 17 }, (_, index) => `h${index}`).join()}/db`, /at most 16/],
  ['a,b/db?banyan_commit=quorum', /at least three/],
  ['a/db?banyan_commit=most', /without banyan_commit/],
])('%s is refused without showing the password', (rest, message) => {
  const parse = () => parseDatabaseUrl(`postgresql://me:hunter2@${rest}`);
  expect(parse).toThrow(message);
  expect(parse).not.toThrow(/hunter2/);
});

test.each([
  ['', 0],
  [' ', 0],
  ['*', 1],
  ['a, b, c', 1],
  ['2, 3', 1],
  ['"any 2 (a)"', 1],
  ['2 (a, b)', 2],
  ['first 2(a, b)', 2],
  [' ANY 12 (*)', 12],
])('synchronous_standby_names = "%s" waits for %i', (names, count) => {
  expect(standbysAwaited(names)).toBe(count);
});
