import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { makeRules, readTexts } from '../../src/blockmanager/node-files/rules.js';
import { readSettings } from '../../src/settings/settings.js';
import { recordingLogger, temporaryDirectory } from '../support/block-layer.js';

const [INCLUDE, EXCLUDE] = ['dfs.hosts', 'dfs.hosts.exclude'];
const [TABLE, SCRIPT] = ['net.topology.table.file.name', 'net.topology.script.file.name'];
const AS_JSON = { 'dfs.namenode.hosts.provider.classname': 'CombinedHostFileManager' };

const NODES = [
  { ipAddress: '10.0.0.1', hostName: 'one', transferPort: 9866 },
  { ipAddress: '10.0.0.2', hostName: 'two', transferPort: 9866 },
  { ipAddress: '10.0.0.2', hostName: 'two', transferPort: 9000 },
  { ipAddress: '127.0.0.1', hostName: 'here', transferPort: 9866 },
  { ipAddress: 'fd00::1', hostName: 'six', transferPort: 9866 },
];

async function rulesFrom(
  key: string,
  content: string | Buffer,
  values = {},
  logger = recordingLogger(),
) {
  const path = join(temporaryDirectory(), 'file');
  writeFileSync(path, content);
  chmodSync(path, 0o755);
  const settings = readSettings({ [key]: path, ...values });
  return makeRules(settings, await readTexts(settings), logger);
}

const WAYS_OF_SAVING = {
  clean: (text: string) => text,
  'CRLF and a byte-order mark': (text: string) => `\uFEFF${text.replaceAll('\n', '\r\n')}`,
  'bare CR': (text: string) => text.replaceAll('\n', '\r'),
  'comments and blank lines': (text: string) =>
    `# Nodes\n\n${text.replaceAll('\n', '\n  \n  # gone\n')}`,
  'tabs and no last newline': (text: string) => text.replaceAll(' ', '\t ').trimEnd(),
  'UTF-16': (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'UTF-16 from the big end': (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
};

describe.each(Object.entries(WAYS_OF_SAVING))('saved with %s', (_, save) => {
  it('a list of hosts means the same', async () => {
    const list = save('10.0.0.1 LOCALHOST # ours\n10.0.0.2:9000\n[FD00:0::1]:9866\n');
    const included = await rulesFrom(INCLUDE, list);
    expect(NODES.map(included.admits)).toEqual([true, false, true, true, true]);
    const excluded = await rulesFrom(EXCLUDE, list);
    expect(NODES.every(excluded.admits)).toBe(true);
    expect(NODES.map((node) => excluded.orderFor(node, 0) === 'decommission')).toEqual([
      true,
      false,
      true,
      true,
      true,
    ]);
  });

  it.each([
    ['[\n', ',\n', '\n]\n'],
    ['', '\n', '\n'],
  ])('JSON that begins with %j means the same', async (start, separator, end) => {
    const entries = [
      '{"hostName": "10.0.0.1", "upgradeDomain": "a"}',
      '{"hostName": "10.0.0.2", "port": 9000, "adminState": "DECOMMISSIONED"}',
      '{"hostName": "localhost", "adminState": "IN_MAINTENANCE", "maintenanceExpireTimeInMS": "50"}',
    ];
    const rules = await rulesFrom(INCLUDE, save(start + entries.join(separator) + end), AS_JSON);
    expect(NODES.map(rules.admits)).toEqual([true, false, true, true, false]);
    expect(NODES.map((node) => rules.orderFor(node, 49))).toEqual([
      'serve',
      'serve',
      'decommission',
      'maintenance',
      'serve',
    ]);
    expect(rules.orderFor(NODES[3], 50)).toBe('serve');
  });

  it('a table of racks means the same', async () => {
    const table = save('10.0.0.2 /r2\n10.0.0.2:9000 /zöne/r3/ # moved\nlocalhost /r1\n');
    const rules = await rulesFrom(TABLE, table);
    expect(await rules.findRacks(NODES)).toEqual([
      '/default-rack',
      '/r2',
      '/zöne/r3',
      '/r1',
      '/default-rack',
    ]);
  });
});

describe("as in Hadoop's own readers", () => {
  const [first] = NODES;
  const fromJson = (...entries) => rulesFrom(INCLUDE, JSON.stringify(entries), AS_JSON);

  it.each(['010.000.000.001', '[::ffff:10.0.0.1]', '10.0.0.1:', '10.0.0.1:0'])(
    '%s is 10.0.0.1',
    async (host) => {
      const rules = await rulesFrom(INCLUDE, host);
      expect(NODES.filter(rules.admits)).toEqual([first]);
    },
  );

  it('a list in which no name has an address shuts nobody out', async () => {
    // No resolver is asked about a name with a label this long.
    const hostName = `${'x'.repeat(64)}.invalid`;
    for (const rules of [await rulesFrom(INCLUDE, hostName), await fromJson({ hostName })]) {
      expect(NODES.filter(rules.admits)).toEqual(NODES);
    }
    const rules = await rulesFrom(INCLUDE, `${hostName} 10.0.0.1`);
    expect(NODES.filter(rules.admits)).toEqual([first]);
    expect(rules.admits({ ipAddress: '10.0.0.9', hostName })).toBe(true);
  });

  it.each([
    [[undefined], 'maintenance'],
    [[2 ** 63], 'maintenance'],
    [[100.5], 'maintenance'],
    [[null], 'serve'],
    [[-1], 'serve'],
    [[5, 100], 'serve'],
  ])('maintenance until %j means %s', async (times, order) => {
    const entry = { hostName: '10.0.0.1', adminState: 'IN_MAINTENANCE' };
    const rules = await fromJson(
      ...times.map((time) => ({ ...entry, maintenanceExpireTimeInMS: time })),
    );
    expect(rules.orderFor(first, 50)).toBe(order);
  });

  it.each(['DECOMMISSION_INPROGRESS', 'ENTERING_MAINTENANCE'])(
    '%s admits a node, and orders nothing',
    async (adminState) => {
      const rules = await fromJson({ hostName: '10.0.0.9' }, { hostName: '10.0.0.1', adminState });
      expect(NODES.filter(rules.admits)).toEqual([first]);
      expect(rules.orderFor(first, 0)).toBe('serve');
    },
  );

  it.each([
    ['127.0.0.1 /r1\n127.0.0.1 /r2', '/r2'],
    ['localhost /r1\n127.0.0.1 /r2', '/r2'],
    ['127.0.0.1 /rack#1', '/rack#1'],
    ['127.0.0.1 //east//r1/', '/east/r1'],
  ])('the table %j gives %s', async (table, rack) => {
    const rules = await rulesFrom(TABLE, table);
    expect(await rules.findRacks([NODES[3]])).toEqual([rack]);
  });
});

it.each([
  [TABLE, '10.0.0.1 /r1\n10.0.0.1 /r2', 'has two racks for 10.0.0.1'],
  [
    INCLUDE,
    '{"hostName": "10.0.0.1", "adminState": "IN_MAINTENANCE", "maintenanceExpireTimeInMS": 1900000000}',
    'Give 1900000000 in milliseconds',
  ],
])('a likely slip in %s is logged', async (key, content, message) => {
  const logger = recordingLogger();
  await rulesFrom(key, content, AS_JSON, logger);
  expect(logger.lines).toEqual([expect.stringContaining(message)]);
});

describe('a malformed file', () => {
  it.each([
    [EXCLUDE, '10.0.0.1\r\n10.0.0.256\r\n', 'line 2: "10.0.0.256" is not a host name'],
    [EXCLUDE, '\n10.0.0.1,10.0.0.2', 'line 2: "10.0.0.1,10.0.0.2" is not a host name'],
    [INCLUDE, '10.0.0.1:70000', 'line 1: "10.0.0.1:70000" has a port above'],
    [INCLUDE, '[{"hostName": "10.0.0.1"}]', 'line 1: "[{\\"hostName\\":" is not a host name'],
    [INCLUDE, Buffer.from('10.0.0.1', 'utf16le'), 'line 1: "1\\u00000'],
    [TABLE, '10.0.0.1 /r1\n10.0.0.2\n', 'line 2: expected a host and its rack'],
    [TABLE, '10.0.0.1 rack1', 'line 1: "rack1" is not a rack'],
    [TABLE, Buffer.from('10.0.0.1 /zöne', 'latin1'), 'line 1: "/z\uFFFDne" is not a rack'],
    [EXCLUDE, '10.0.0.1#old', 'line 1: "10.0.0.1#old" is not a host name'],
    [
      EXCLUDE,
      '\n<hosts><host><name>one</name></host></hosts>',
      'line 2: XML host files are for YARN',
    ],
    [TABLE, ' '.repeat(2 ** 22 + 1), 'over the limit of 4194304 bytes'],
  ])('is refused by its line (%#)', async (key, content, message) => {
    await expect(rulesFrom(key, content)).rejects.toThrow(message);
  });

  it.each([
    [
      '[\n{"hostName": "10.0.0.1"}\n{"hostName": "10.0.0.2"}]',
      'line 3: this is not JSON (comma expected)',
    ],
    ['[\n{"hostName": "10.0.0.1"},', 'line 2: this is not JSON'],
    ['10.0.0.1\n', 'line 1: this is not JSON'],
    ['[\n\n{"hostname": "10.0.0.1"}]', 'line 3: there is no field "hostname"'],
    ['[{"hostName": "10.0.0.1", "hostName": "10.0.0.2"}]', 'a field is given twice'],
    ['[{"hostName": "10.0.0.1", "adminState": "RETIRED"}]', '"adminState" must be one of'],
    ['[{"hostName": "10.0.0.1", "port": -1}]', '"port" must be from 0 to 65535'],
    ['[{"hostName": "10.0.0.1", "port": "any"}]', '"port" must be a whole number'],
    ['[{"hostName": "10.0.0.1:9866"}]', 'a port belongs in "port"'],
  ])('of JSON is refused by its line (%#)', async (content, message) => {
    await expect(rulesFrom(INCLUDE, content, AS_JSON)).rejects.toThrow(message);
  });
});

describe('a topology script', () => {
  it('is run on a few addresses at a time, and once for each', async () => {
    const script = `#!/bin/sh\nfor host; do printf '/of-%s/%s\\r\\n' "$#" "$host"; done\n`;
    const rules = await rulesFrom(SCRIPT, script, { 'net.topology.script.number.args': '3' });
    const racks = [
      '/of-3/10.0.0.1',
      '/of-3/10.0.0.2',
      '/of-3/10.0.0.2',
      '/of-3/127.0.0.1',
      '/of-1/fd00::1',
    ];
    expect(await rules.findRacks(NODES)).toEqual(racks);
    expect(await rules.findRacks(NODES.slice(0, 1))).toEqual(racks.slice(0, 1));
  });

  it.each([
    ['echo /r1', 'it printed 1 racks for 4 addresses'],
    ['echo no map >&2; exit 1', 'no map'],
    ['echo a b c d', '"a" is not a rack'],
  ])('that runs `%s` has failed', async (command, message) => {
    const rules = await rulesFrom(SCRIPT, `#!/bin/sh\n${command}\n`);
    await expect(rules.findRacks(NODES)).rejects.toThrow(message);
  });
});
