import { expect, onTestFinished, test } from 'vitest';
import { Datanode } from '../../src/blockmanager/nodes/datanode.js';
import { Publisher } from '../../src/blockmanager/nodes/publisher.js';
import { Database } from '../../src/dbschema/database.js';
import { useNameNodes } from '../namenode/test-namenode.js';

const namenodes = useNameNodes();
const CONTACT = {
  ipAddress: '127.0.0.1',
  hostName: 'localhost',
  transferPort: 1,
  httpPort: 2,
  ipcPort: 3,
};

test('a DataNode that is forgotten after its last change gets no row', async () => {
  const database = new Database(await namenodes.createEmptyCluster(), console);
  onTestFinished(() => database.close());
  const publisher = new Publisher(database, () => undefined);
  const [kept, forgotten] = ['kept', 'forgotten'].map((uuid) => new Datanode(uuid, CONTACT));
  for (const node of [kept, forgotten]) publisher.noteChange(node);
  forgotten.isForgotten = true;
  await publisher.publish();
  expect(await database.query('SELECT uuid FROM datanodes')).toEqual([{ uuid: 'kept' }]);
});
