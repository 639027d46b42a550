import { expect, onTestFinished, test } from 'vitest';
import { startHadoopNameNode } from '../hadoop/daemons.js';
import { connectTo } from '../namenode/test-namenode.js';
import { IMPERSONATIONS, PROXY_USERS, tryAs } from './impersonations.js';

test('HDFS judges proxy users as the tests expect of Banyan', async () => {
  const namenode = await startHadoopNameNode({ settings: PROXY_USERS });
  onTestFinished(() => namenode.stop());
  const hdfs = await connectTo(namenode);
  await hdfs.call('mkdirs', { src: '/a', masked: { perm: 0o777 } });
  for (const [realUser, user, expected] of IMPERSONATIONS) {
    expect(await tryAs(namenode.address, realUser, user, '/a')).toBe(expected);
  }
});
