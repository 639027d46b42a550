import type { Sql } from '../../dbschema/database.js';
import { readNodeFiles, writeNodeFiles } from '../../dbschema/node-files.js';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { exception } from '../../protocol/exceptions.js';
import type { Settings } from '../../settings/settings.js';
import type { Registry } from '../nodes/registry.js';
import { makeRules, pathsOf, readTexts, type NodeRules } from './rules.js';

export interface NodeFileOptions {
  readonly database: Sql;
  readonly settings: Settings;
  readonly logger: Logger;
}

async function readAfresh({ settings, logger }: NodeFileOptions) {
  const texts = await readTexts(settings);
  return { texts, rules: await makeRules(settings, texts, logger) };
}

/** The rules to start with. If a file is bad, those that were last in force; with none, it rejects. */
export async function readFirstRules(options: NodeFileOptions): Promise<NodeRules> {
  const { database, settings, logger } = options;
  const stored = await readNodeFiles(database);
  const fresh = await readAfresh(options).catch((error: unknown) => {
    if (pathsOf(settings).some((path) => stored[path] === undefined)) throw error;
    logger.error(`${describeError(error)}. The last good files stay in force`);
  });
  if (!fresh) return makeRules(settings, stored, logger);
  await writeNodeFiles(database, fresh.texts);
  return fresh.rules;
}

/** Makes a function that reads the files again and puts all of them in force, or none. */
export function refresherOf(options: NodeFileOptions, registry: Registry): () => Promise<void> {
  let latest: Promise<unknown> = Promise.resolve();

  async function refresh(): Promise<void> {
    try {
      const { texts, rules } = await readAfresh(options);
      const nodes = [...registry.nodes];
      const racks = await rules.findRacks(nodes.map(({ contact }) => contact));
      await writeNodeFiles(options.database, texts);
      registry.enforce(rules, new Map(nodes.map((node, index) => [node, racks[index]!])));
    } catch (error) {
      const message = `${describeError(error)}. The last good files stay in force`;
      options.logger.error(message);
      throw exception('IO', message);
    }
  }

  return () => {
    const refreshed = latest.then(refresh);
    latest = refreshed.catch(() => undefined);
    return refreshed;
  };
}
