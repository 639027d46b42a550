import { afterAll, beforeAll } from 'vitest';
import { startHadoopDataNode, startHadoopNameNode } from '../hadoop/daemons.js';
import { SERVER_SETTINGS as settings } from './fixtures.js';
import { describePipelines } from './pipeline-suite.js';

const daemons = [];

beforeAll(async () => {
  daemons.push(await startHadoopNameNode({ settings }));
  while (daemons.length <= 3) daemons.push(await startHadoopDataNode(daemons[0].url, { settings }));
});

afterAll(() => Promise.all(daemons.map(({ stop }) => stop())));

describePipelines(() => daemons[0].url);
