import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSecret } from '../../src/cli/secret.js';
import { banyan } from '../support/banyan.js';
import { expectRefusal, occupiedPort, scratchDirectory } from './fixtures.js';

const SECRET = '0123456789abcdef';
const JOIN = '--zookeeper 127.0.0.1:PORT';
const DATANODE = `datanode ${JOIN} --id dn1 --data-dir here`;

test.each([
  ['proxy', ['--http-port', '8020', '9870']],
  ['namenode', ['--id', '--data-dir', '--database', '--cache-size', '8021']],
  ['blockmanager', ['--database', '8022']],
  ['datanode', ['--id', '--data-dir', '9866', '9867']],
])('%s --help describes it, with examples', async (role, own) => {
  const { stdout } = await banyan([role, '--help']);
  const common = ['--zookeeper', '--secret-file', '--bind', '--advertise', '-D', 'Examples:'];
  for (const word of [...common, ...own]) expect(stdout).toContain(word);
});

test.each([
  ['blockmanager --database postgresql:///db', /required option '--zookeeper/],
  [`datanode ${JOIN} --id dn1`, /required option '--data-dir/],
  [`${DATANODE} --id ../dn1`, /--id.*a letter or digit/],
  [`${DATANODE} --bind 127.0.0.1:9866`, /--bind.*with no port/],
  [`${DATANODE} --bind ::`, /With --bind ::, name the address.*--advertise/],
  [`${DATANODE} --advertise 0.0.0.0`, /--advertise.*that others can connect to/],
  [DATANODE, /secret is needed, by --secret-file or BANYAN_SECRET/],
  [`blockmanager ${JOIN} --database mysql://me:hunter2@db`, /--database needs a URL/],
])('"%s" is refused in one line, and nothing is created', async (line, cause) => {
  const cwd = await scratchDirectory();
  const result = await banyan(line.replace('PORT', await occupiedPort()).split(' '), {
    cwd,
    env: {},
  });
  expectRefusal(result, cause);
  expect(result.stderr.trimEnd()).not.toMatch(/\n|hunter2/);
  expect(await readdir(cwd)).toEqual([]);
});

async function secretIn(content) {
  const file = join(await scratchDirectory(), 'secret');
  await writeFile(file, content);
  return readSecret(file);
}

test.each([SECRET, `${SECRET}\n`, `\ufeff${SECRET}\r\n\r\n`, `  ${SECRET}\t`])(
  'the file %j holds the same secret',
  async (content) => expect(await secretIn(content)).toBe(SECRET),
);

test.each([
  ['empty', '', 'fewer than 16 characters'],
  ['huge', 'x'.repeat(1e6), 'more than 1024 characters'],
  ['two lines', `${SECRET}\n${SECRET}`, 'not one line of printable ASCII'],
  ['UTF-16', Buffer.from(`\ufeff${SECRET}`, 'utf16le'), 'not one line of printable ASCII'],
])('a secret that is %s is refused, and not quoted', async (_, content, cause) => {
  const { message } = await secretIn(content).catch((error) => error);
  expect(message).toContain(cause);
  expect(message).not.toContain(SECRET);
});

test('a missing secret file is named', async () => {
  const file = join(await scratchDirectory(), 'absent');
  await expect(readSecret(file)).rejects.toThrow(`Cannot read the secret from ${file}: ENOENT`);
});

test.each([
  'mount add /a nn2 --url http://127.0.0.1:PORT --secret-file secret',
  'mount add /a nn2 --data-dir .',
  'start --port 0 --http-port 0 --data-dir .',
])('"%s" holds the secret to the same rules', async (line) => {
  const cwd = await scratchDirectory();
  await writeFile(join(cwd, 'secret'), `${SECRET}\n${SECRET}`);
  const result = await banyan(line.replace('PORT', await occupiedPort()).split(' '), { cwd });
  expectRefusal(result, /The secret in \S*secret is not one line of printable ASCII/);
});
