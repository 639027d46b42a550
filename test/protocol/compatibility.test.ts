/** Holds docs/compatibility.md to the code. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { WEBHDFS_OPERATIONS } from '../../src/proxy/webhdfs/operations.js';
import { readHadoopDescriptors } from '../hadoop/descriptors.js';
import { useNameNodes } from '../namenode/test-namenode.js';

const namenodes = useNameNodes();

/** Each name in the table under a heading, with its status. */
function documented(heading: string) {
  const sections = readFileSync('docs/compatibility.md', 'utf8').split(/^## /m);
  const rows = sections
    .find((text) => text.startsWith(`${heading}\n`))
    .matchAll(/^\| (`.*?)\| (\w+) *\|(.*)\|$/gm);
  return Array.from(rows).flatMap(([, names, status, remark]) => {
    expect(['working', 'different', 'unused', 'absent']).toContain(status);
    if (status === 'different') expect(remark.trim(), names).not.toBe('');
    return Array.from(names.matchAll(/`(\w+)`/g), ([, name]) => ({ name, status }));
  });
}

test('every call of ClientProtocol is listed once, as absent if it is not served', async () => {
  const hadoops = Object.keys((await readHadoopDescriptors()).services[ClientProtocol.service]);
  const { namenode } = await namenodes.start();
  const served = namenode.services
    .filter(({ protocol }) => protocol === ClientProtocol.name)
    .flatMap(({ handlers }) => [...handlers.keys()]);

  const listed = documented('ClientProtocol').map(({ name, status }) => [
    name,
    status !== 'absent',
  ]);
  expect(listed.sort()).toEqual(hadoops.map((name) => [name, served.includes(name)]).sort());
});

test('every WebHDFS operation is listed once, as it is served', () => {
  const support = { working: 'served', different: 'served', unused: 'unused', absent: 'refused' };
  const listed = documented('WebHDFS').map(({ name, status }) => [name, support[status]]);
  const actual = Object.entries(WEBHDFS_OPERATIONS).map(([name, each]) => [name, each.support]);
  expect(listed.sort()).toEqual(actual.sort());
});
