import { expect, test } from 'vitest';
import { startBlockCluster } from '../blocks/block-cluster.js';
import { useNameNodes } from '../namenode/test-namenode.js';
import { startShim } from '../support/block-layer.js';

const TABLE = 'net.topology.table.file.name';
const namenodes = useNameNodes();

test('a node that has not registered since a restart keeps its zone through a refresh', async () => {
  const cluster = await startBlockCluster(namenodes, {}, { [TABLE]: '' });
  const shim = await startShim(cluster.managerAddress, { values: { 'banyan.zone': 'eu/east' } });
  const racksWith = async (table: string) => {
    await cluster.refresh(TABLE, table);
    return (await cluster.datanodes()).map(({ location }) => location);
  };
  expect(await racksWith('')).toEqual(['/eu/east/default-rack']);
  await shim.close();
  await cluster.stopManager();
  await cluster.startManager();

  expect(await racksWith('')).toEqual(['/eu/east/default-rack']);
  expect(await racksWith('127.0.0.1 /r1')).toEqual(['/eu/east/r1']);
  expect(await racksWith('127.0.0.1 /west/r1')).toEqual(['/west/r1']);
});
