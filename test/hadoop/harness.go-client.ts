import { expect, onTestFinished, test } from 'vitest';
import { startHadoopNameNode } from './daemons.js';
import { runGoClient } from './go-client.js';

test('the Go client reaches real HDFS, as the user it is given', async () => {
  const { url, stop } = await startHadoopNameNode();
  onTestFinished(stop);

  const made = await runGoClient(url, ['mkdir', '/größe']);
  const refused = await runGoClient(url, ['mkdir', '/theirs'], { user: 'guest' });
  const listed = await runGoClient(url, ['ls', '/']);

  expect(made).toMatchObject({ exitCode: 0, stderr: '' });
  expect(refused).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('permission') });
  expect(listed.stdout).toBe('größe\n');
});
