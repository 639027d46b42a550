import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { readClusterIdentity } from '../dbschema/cluster.js';
import type { Database } from '../dbschema/database.js';
import { readVersion } from '../dbschema/migrate.js';
import {
  prepareToCopy,
  readLines,
  readTablesToBackUp,
  readTransactionStart,
} from '../dbschema/table-copies.js';
import { framesOf } from './contents.js';
import { encodeFrames } from './frames.js';

/** Writes the database as it is at one instant, no faster than `out` takes it, and ends `out`. */
export function takeBackup(database: Database, out: Writable): Promise<void> {
  return database.snapshot(async (sql) => {
    await prepareToCopy(sql);
    const manifest = {
      clusterId: (await readClusterIdentity(sql)).clusterId,
      schemaVersion: await readVersion(sql),
      takenAt: await readTransactionStart(sql),
    };
    const tables = await readTablesToBackUp(sql);
    await pipeline(encodeFrames(framesOf(manifest, tables, (table) => readLines(sql, table))), out);
  });
}
