import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Database } from '../../src/dbschema/database.js';
import { prepareDatabase } from '../../src/dbschema/migrate.js';
import { query, startPostgres } from '../support/postgres.js';

const logger = { info() {}, warn() {}, error() {} };

let postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres?.close());

function prepare(url: string) {
  const database = new Database(url, logger);
  onTestFinished(() => database.close());
  return prepareDatabase(database, { owner: 'hdfs', group: 'supergroup' });
}

describe('preparing a database', () => {
  it('makes one cluster, however many processes try at once', async () => {
    const url = await postgres.createDatabase();
    await query(url, 'CREATE TABLE inodes (unrelated text)');
    const identities = await Promise.all([prepare(url), prepare(url), prepare(url)]);
    expect(identities).toEqual(Array(3).fill(await prepare(url)));
    expect(await query(url, 'SELECT id::int, owner_name FROM banyan.inodes')).toEqual([
      { id: 16385, owner_name: 'hdfs' },
    ]);
  });

  it('refuses the schema of a newer Banyan', async () => {
    const url = await postgres.createDatabase();
    await prepare(url);
    await query(url, 'INSERT INTO banyan.migrations (version) VALUES (999)');
    await expect(prepare(url)).rejects.toThrow(/schema version 999/);
  });

  it('refuses a database that cannot hold every name', async () => {
    const url = await postgres.createDatabase();
    await query(url, `CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0`);
    await expect(prepare(url.replace(/\w*test_\w+/, 'latin'))).rejects.toThrow(/UTF8.*LATIN1/);
  });
});
