import { readFile, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { banyan } from '../support/banyan.js';
import { expectRefusal, occupiedPort, scratchDirectory } from './fixtures.js';

test.each([
  [['--help'], ['\n  start ', '\n  status ', '\n  bench ']],
  [
    ['start', '--help'],
    ['--data-dir', '8020', '9870', '--datanodes', '1GiB', '--database', '-D'],
  ],
  [
    ['status', '--help'],
    ['--data-dir', '--url', '--json'],
  ],
])('%j describes the command, with examples', async (args, words) => {
  const { exitCode, stdout } = await banyan(args);
  expect(exitCode).toBe(0);
  for (const word of [...words, 'Examples:']) expect(stdout).toContain(word);
});

test('--version prints the version of the package', async () => {
  const { version } = JSON.parse(await readFile('package.json', 'utf8'));
  expect(await banyan(['--version'])).toEqual({ exitCode: 0, stdout: `${version}\n`, stderr: '' });
});

test.each([
  ['strat', /unknown command 'strat'.*start/],
  ['start --prot 1', /unknown option '--prot'/],
  ['start extra', /too many arguments/],
  ['start --port 65536', /--port.*at most 65535/],
  ['start --http-port http', /--http-port.*whole number/],
  ['start --datanodes -1', /--datanodes.*whole number/],
  ['start --datanodes 1000000', /--datanodes.*at most 64/],
  ['start --namenodes 0', /--namenodes.*at least 1/],
  ['start --namenodes 33', /--namenodes.*at most 32/],
  ['start --cache-size 1023k', /--cache-size.*at least 1MiB/],
  ['start --cache-size lots', /--cache-size.*a size such as/],
  ['start --data-dir=', /--data-dir.*a path/],
  ['start --zookeeper zk1:port', /--zookeeper.*servers such as/],
  ['start --hadoop-conf conf', /There is no core-site.xml or hdfs-site.xml in .*conf/],
  ['start -D dfs.replication', /key=value/],
  ['start -Ddfs.replication=0', /dfs.replication.*at least 1/],
  ['start -D banyan.flush.intervall=1s', /no setting banyan.flush.intervall/],
  ['start --database mysql://me:hunter2@localhost/db', /--database needs a URL/],
  ['start --databse=postgresql://me:hunter2@localhost/db', /unknown option/],
  ['start --databse=postgresql://localhost/db?password=hunter2', /\?password=\*{3}'/],
  ['start --zookeeper postgresql:///db?user=me&password=hunter2&host=db', /=\*{3}&host=db/],
  ['status', /No cluster is running in .*banyan-data/],
  ['status --url 127.0.0.1', /--url.*such as http/],
  ['status --url http://127.0.0.1:1', /--secret-file.*BANYAN_SECRET/],
  ['status --url http://127.0.0.1:1 --data-dir here', /cannot be used with/],
])('"%s" is refused in one line, and nothing is created', async (line, cause) => {
  const cwd = await scratchDirectory();
  const result = await banyan(line.split(' '), { cwd, env: {} });
  expectRefusal(result, cause);
  expect(result.stderr.trimEnd()).not.toMatch(/\n|hunter2/);
  expect(await readdir(cwd)).toEqual([]);
});

test('a file is refused as the data directory', async () => {
  const file = join(await scratchDirectory(), 'file');
  await writeFile(file, '');
  expectRefusal(await banyan(['start', '--data-dir', file]), `${file} as the data directory`);
});

test.each(['--port', '--http-port'])(
  '%s in use is refused before anything starts',
  async (flag) => {
    const [directory, port] = [await scratchDirectory(), await occupiedPort()];
    const free = ['--port', '0', '--http-port', '0'];
    const result = await banyan(['start', '--data-dir', directory, ...free, flag, port]);
    expectRefusal(result, `port ${port} is already in use`);
    expect(await readdir(directory)).not.toContain('postgres');
  },
);
