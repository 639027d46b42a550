import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { withCommitRule } from '../../src/dbschema/database-url.js';
import { Database, DatabaseUnavailableError } from '../../src/dbschema/database.js';
import { startReplicatedPostgres } from '../support/replicated-postgres.js';

const warnings: string[] = [];
const logger = { info() {}, warn: (message) => warnings.push(message), error() {} };

let group;
let marks = 0;
const standbys = () => group.servers.filter((server) => server !== group.primary);
const all = (servers, action: string) => Promise.all(servers.map((server) => server[action]()));

beforeAll(async () => {
  group = await startReplicatedPostgres();
  // An ordinary user sees less of the server than its owner does.
  await group.primary.query(`
    CREATE USER plain PASSWORD 'secret';
    CREATE SCHEMA banyan AUTHORIZATION plain;
    SET ROLE plain;
    CREATE TABLE banyan.marks (mark integer PRIMARY KEY)`);
  await group.awaitStandbys();
});
afterAll(() => group?.close());

function urlOf(servers, login = 'plain:secret') {
  return `postgresql://${login}@${servers.map(({ port }) => `127.0.0.1:${port}`).join()}/postgres`;
}

function open(rule = 'server', { url = urlOf(group.servers), ...options } = {}) {
  const database = new Database(withCommitRule(url, rule), logger, options);
  onTestFinished(() => database.close());
  return database;
}

const write = (database, mark = ++marks) => database.query('INSERT INTO marks VALUES ($1)', [mark]);
const has = async (database, mark) =>
  (await database.query('SELECT FROM marks WHERE mark = $1', [mark])).length > 0;
const portOf = async (database) =>
  (await database.query('SELECT inet_server_port() AS port'))[0].port;
/** Returns the error, so that it can be looked at later. */
const failureOf = (work) => work.then(() => 'it succeeded').catch((error) => error);

const WAITING = `FROM pg_stat_activity WHERE wait_event = 'SyncRep'`;
const untilACommitWaits = () =>
  expect.poll(() => group.primary.query(`SELECT ${WAITING}`)).toHaveLength(1);

async function whileStandbysArePaused(work) {
  await all(standbys(), 'pause');
  try {
    await work();
  } finally {
    await all(standbys(), 'resume');
    await group.awaitStandbys();
  }
}

async function setForTest(name, value, usual) {
  onTestFinished(() => group.primary.set(name, usual));
  await group.primary.set(name, value);
}

describe('a list of hosts', () => {
  it('leads past standbys and a silent host, with one probe for all pools', async () => {
    const [silent, other] = standbys();
    await silent.pause();
    onTestFinished(() => silent.resume());
    const options = { url: urlOf([silent, other, group.primary]) };
    const pools = Array.from({ length: 3 }, () => open('standby', options));
    expect(await Promise.all(pools.map(portOf))).toEqual(Array(3).fill(group.primary.port));

    const probes = () =>
      group.primary.query(`SELECT FROM pg_stat_activity WHERE application_name = 'banyan-probe'`);
    expect(await probes()).toHaveLength(1);
    await all(pools, 'close');
    await expect.poll(probes).toHaveLength(0);
  });

  it('never leads to a standby', async () => {
    await expect(portOf(open('server', { url: urlOf(standbys()) }))).rejects.toThrow(
      /no host is the primary \(.* is a standby; .* is a standby\)/,
    );
    await expect(portOf(open('server', { url: urlOf([standbys()[0]]) }))).rejects.toThrow(
      'the server is a standby',
    );
  });

  it('reports a wrong password as such', async () => {
    const database = open('server', { url: urlOf(group.servers, 'plain:wrong') });
    await expect(portOf(database)).rejects.toMatchObject({ cause: { code: '28P01' } });
  });
});

describe('when a write counts', () => {
  it('local waits for no standby', async () => {
    await whileStandbysArePaused(async () => {
      const database = open('local');
      await write(database);
      expect(await has(database, marks)).toBe(true);
    });
  });

  it('standby waits though the server says local', async () => {
    await setForTest('synchronous_commit', 'local', 'on');
    const database = open('standby');
    await write(database);
    let writing;
    await whileStandbysArePaused(async () => {
      await write(open('server'));
      writing = write(database);
      await untilACommitWaits();
    });
    await writing;
  });

  it('standby fails a commit that a reload has let through, and refuses the next', async () => {
    const database = open('standby');
    await write(database);
    await whileStandbysArePaused(async () => {
      const failure = failureOf(write(database));
      await untilACommitWaits();
      await setForTest('synchronous_standby_names', '', 'ANY 1 (*)');
      expect(String(await failure)).toMatch(/standby needs 1 standby, .* waits for 0/);
    });
    await expect(write(database)).rejects.toThrow(DatabaseUnavailableError);
    expect(await has(open('server'), marks)).toBe(false);
  });

  it('quorum needs a majority of the listed hosts', async () => {
    await write(open('quorum'));
    // The same servers, by other names.
    const aliases = standbys().map(({ port }) => `,localhost:${port}`);
    const ofFive = open('quorum', {
      url: urlOf(group.servers).replace(/\/postgres$/, `${aliases.join('')}$&`),
    });
    await expect(write(ofFive)).rejects.toThrow(/quorum needs 2 standbys, .* waits for 1/);
    await setForTest('synchronous_standby_names', 'ANY 2 (*)', 'ANY 1 (*)');
    await write(ofFive);
  });

  it('a commit whose wait is cancelled fails, and is not shown until a standby has it', async () => {
    const database = open();
    // One connection is left after the failure.
    await Promise.all([write(database), write(database)]);
    let reading;
    await whileStandbysArePaused(async () => {
      const failure = failureOf(write(database));
      await untilACommitWaits();
      await group.primary.query(`SELECT pg_cancel_backend(pid) ${WAITING}`);
      expect(await failure).toBeInstanceOf(DatabaseUnavailableError);
      expect(String(await failure)).toMatch(/wait for a standby was cancelled/);
      expect(await has(open('local'), marks)).toBe(true);
      reading = has(database, marks);
      await untilACommitWaits();
    });
    expect(await reading).toBe(true);
  });

  it('retries do not pile up behind silent standbys', async () => {
    const database = open('standby', { timeoutMs: 1500 });
    await expect.poll(() => write(database)).toEqual([]);
    await whileStandbysArePaused(async () => {
      await expect(write(database)).rejects.toThrow(DatabaseUnavailableError);
      await expect.poll(() => failureOf(write(database)).then(String)).toMatch(/too few answering/);
      await untilACommitWaits();
    });
  });

  it('a commit that no standby has is not shown after a restart', async () => {
    const database = open();
    await write(database);
    await all(standbys(), 'kill');
    const failure = failureOf(write(database));
    await untilACommitWaits();
    await group.primary.kill();
    expect(await failure).toBeInstanceOf(DatabaseUnavailableError);
    await group.primary.start();
    await expect.poll(() => has(open('local'), marks)).toBe(true);
    await expect(has(open(), marks)).rejects.toThrow(
      'needs 1 standby, and the primary has 0 connected',
    );
    await all(standbys(), 'start');
    await expect.poll(() => has(database, marks)).toBe(true);
  });
});

describe('a promotion', () => {
  it('frees the statements that a silent primary holds, and is never undone', async () => {
    const former = group.primary;
    const database = open('quorum', { connections: 1 });
    await write(database);
    const acknowledged = marks;
    await former.pause();
    const held = [failureOf(write(database)), failureOf(write(database))];
    await expect
      .poll(() => warnings)
      .toContain(`The database's primary, 127.0.0.1:${former.port}, has stopped answering`);
    const promoted = await group.promote();
    for (const failure of await Promise.all(held)) {
      expect(failure).toBeInstanceOf(DatabaseUnavailableError);
      expect(failure.message).toMatch(/another server has become the primary/);
    }
    await expect.poll(() => has(database, acknowledged)).toBe(true);

    await former.resume();
    const newcomer = open('local', { url: urlOf([former, promoted]) });
    await expect.poll(() => portOf(newcomer)).toBe(promoted.port);
    await newcomer.close();
    await promoted.kill();
    await expect(portOf(database)).rejects.toThrow(DatabaseUnavailableError);
    await expect(portOf(open('local', { url: urlOf([former, promoted]) }))).rejects.toThrow(
      'is a former primary, on timeline 1 and not 2',
    );
    await promoted.start();
    await group.rejoin(former);
  });

  it('of the most advanced standby loses no acknowledged write', async () => {
    const database = open('quorum');
    const [laggard, other] = standbys();
    await laggard.kill();
    const acknowledged: number[] = [];
    let isOver = false;
    const writers = Array.from({ length: 4 }, async () => {
      while (!isOver) {
        const mark = ++marks;
        if ((await failureOf(write(database, mark))) === 'it succeeded') acknowledged.push(mark);
        else await new Promise((resolve) => setTimeout(resolve, 50));
      }
    });
    onTestFinished(() => void (isOver = true));
    await expect.poll(() => acknowledged.length).toBeGreaterThan(50);
    await group.primary.kill();
    await laggard.start();
    expect(await group.promote()).toBe(other);
    const before = acknowledged.length;
    await expect.poll(() => acknowledged.length).toBeGreaterThan(before + 50);
    isOver = true;
    await Promise.all(writers);
    const found = await database.query('SELECT FROM marks WHERE mark = ANY($1)', [acknowledged]);
    expect(found).toHaveLength(acknowledged.length);
  });
});
