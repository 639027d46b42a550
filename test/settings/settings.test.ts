import { describe, expect, it } from 'vitest';
import { asOneLine } from '../../src/logging/logger.js';
import { readSettings, unknownKeys } from '../../src/settings/settings.js';

describe('settings', () => {
  it.each([
    ['dfs.blocksize', ' 64M ', { blockSize: 2 ** 26 }],
    ['dfs.blocksize', '1.5GiB', { blockSize: 1.5 * 2 ** 30 }],
    ['dfs.heartbeat.interval', '2', { heartbeatIntervalMs: 2000 }],
    ['dfs.heartbeat.interval', '250ms', { heartbeatIntervalMs: 250 }],
    ['dfs.namenode.accesstime.precision', '0', { accessTimePrecisionMs: 0 }],
    ['dfs.replication', '+2', { replication: 2 }],
    ['dfs.ls.limit', '0x1F', { listingLimit: 31 }],
    ['dfs.heartbeat.interval', '5000us', { heartbeatIntervalMs: 5 }],
    ['dfs.datanode.socket.write.timeout', '0', { transferWriteTimeoutMs: 2 ** 31 - 1 }],
    ['dfs.namenode.fs-limits.max-component-length', '0', { maxNameBytes: 1024 }],
    ['dfs.datanode.directoryscan.interval', '-1', { fileCheckIntervalMs: 0 }],
    ['dfs.permissions.enabled', 'FALSE', { permissionsEnabled: false }],
  ])('reads %s=%s', (key, value, expected) => {
    expect(readSettings({ [key]: value })).toMatchObject(expected);
  });

  it.each([
    ['dfs.blocksize', 'large', /expected a size/],
    ['dfs.replication', '0', /at least 1/],
    ['dfs.replication', '2.5', /whole number/],
    ['fs.trash.interval', '1d', /number of minutes/],
    ['hadoop.proxyuser.hive.hosts', '10.0.0.0/33', /expected a range/],
    ['hadoop.user.group.static.mapping.overrides', 'ann=a,bob=b', /expected entries/],
    ['banyan.flush.interval', '30d', /at most/],
    ['dfs.permissions.enabled', 'yes', /true or false/],
    ['banyan.flush.intervall', '1s', /There is no setting/],
  ])('refuses %s=%s by name', (key, value, reason) => {
    expect(() => readSettings({ [key]: value })).toThrow(reason);
    expect(() => readSettings({ [key]: value })).toThrow(key);
  });

  it("survive the JSON in which they travel to a supervisor's children", () => {
    const settings = readSettings({
      'dfs.datanode.scan.period.hours': '-1',
      'dfs.client.socket-timeout': '0',
      'hadoop.proxyuser.hive.users': 'ann',
    });
    expect(JSON.parse(JSON.stringify(settings))).toEqual(settings);
  });

  it("lists Hadoop's keys that have no effect", () => {
    expect(unknownKeys({ 'dfs.replication': '1', 'dfs.image.compress': 'x' })).toEqual([
      'dfs.image.compress',
    ]);
  });
});

describe('log lines', () => {
  it('cannot be broken or coloured by a name', () => {
    expect(asOneLine('a\nb\u001b[31mé')).toBe('a\\nb\\u001b[31mé');
  });
});
