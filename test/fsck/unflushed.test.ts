/** DataNodes report at once what NameNodes flush only later. */
import { expect, test } from 'vitest';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { BlockManagerProtocol } from '../../src/protocol/banyan/block-manager-protocol.js';
import { NO_TIMED_FLUSH, useNameNodes } from '../namenode/test-namenode.js';
import { inParallel } from '../support/hdfs-calls.js';
import { startChecker } from './fixtures.js';

const namenodes = useNameNodes();
const { beginCheck, advanceCheck } = BlockManagerProtocol.methods;

async function start() {
  const hub = new CoordinationHub();
  const nn = await namenodes.start({ settings: NO_TIMED_FLUSH, coordinate: () => hub.connect() });
  const report = ({ blockId, generationStamp, numBytes }) =>
    nn.sql(
      `INSERT INTO banyan.replicas (block_id, storage, stamp, length, finalized)
       SELECT $1, generate_series(1, 3), $2, $3, true
       ON CONFLICT (block_id, storage) DO UPDATE SET stamp = $2, length = $3`,
      [blockId, generationStamp, numBytes],
    );
  return { nn, report, ...(await startChecker(nn.databaseUrl, { hub })) };
}

test('a check sees what was acknowledged before it, and says so if a NameNode cannot flush', async () => {
  const { nn, check } = await start();
  await nn.hdfs.writeFile('/new', []);
  expect(await check()).toMatchObject({ status: 'healthy', files: 1 });

  await nn.crash();
  const { status, files, entries } = await check();
  expect({ status, files }).toEqual({ status: 'incomplete', files: 1 });
  expect(entries).toEqual([{ type: 'warning', message: expect.stringContaining('NameNode nn1') }]);
});

test.each([
  ['before its file is met', 400],
  ['after its file is met', 402],
])('an append during a check, %s, and a new block raise no alarm', async (_, rowsBefore) => {
  const { nn, link, report } = await start();
  const { hdfs } = nn;
  await inParallel(400, 16, (index) => hdfs.call('mkdirs', { src: `/${index}` }));
  const [oldBlock] = await hdfs.writeFile('/log', [10]);
  await report(oldBlock);
  // A replica with a higher id brings the new block within the check's reach.
  await report({ blockId: 2n ** 62n, generationStamp: 1, numBytes: 1 });
  await nn.sql('INSERT INTO banyan.block_tombstones (block_id) VALUES ($1)', [2n ** 62n]);

  const check = await link.call(beginCheck, { json: '{"path":"/"}' });
  const events = [];
  const advanceUntil = async (isFarEnough) => {
    while (!events.some(isFarEnough)) {
      const { lines } = await link.call(advanceCheck, check);
      events.push(...JSON.parse(`[${lines.trimEnd().replaceAll('\n', ',')}]`));
    }
  };
  await advanceUntil(({ rows }) => rows === rowsBefore);

  const { block: located } = await hdfs.call('append', { src: '/log' });
  const { block: renewed } = await hdfs.call('updateBlockForPipeline', { block: oldBlock });
  const newBlock = { ...renewed.b, numBytes: 20 };
  const newNodes = located.locs.map(({ id }) => id);
  await hdfs.call('updatePipeline', { oldBlock, newBlock, newNodes });
  await hdfs.call('complete', { src: '/log', last: newBlock });
  await report(newBlock);
  await report((await hdfs.writeFile('/young', [5]))[0]);

  await advanceUntil(({ type }) => type === 'summary');
  expect(events.filter(({ type }) => type !== 'progress')).toMatchObject([
    { status: 'healthy', blocks: { healthy: 1 }, setAside: [] },
  ]);
});
