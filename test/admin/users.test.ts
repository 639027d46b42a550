import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { GroupLookup } from '../../src/namenode/pipeline/group-lookup.js';
import { Users } from '../../src/namenode/pipeline/users.js';
import { ProxyUsers } from '../../src/namenode/proxy-users.js';
import { RefreshUserMappingsProtocol } from '../../src/protocol/messages/admin-protocols.js';
import { loadSettings } from '../../src/settings/load-settings.js';
import { readSettings } from '../../src/settings/settings.js';
import { SUPERUSER, useNameNodes } from '../namenode/test-namenode.js';
import { startPartitions } from '../namenode/test-partitions.js';
import { siteWith, writeFiles } from '../settings/site-files.js';
import { recordingLogger } from '../support/block-layer.js';
import { fakeGroups, IMPERSONATIONS, PROXY_USERS, tryAs } from './impersonations.js';

const namenodes = useNameNodes();

afterEach(() => vi.unstubAllEnvs());

function usersWith(settings) {
  const users = new Users(SUPERUSER, settings);
  onTestFinished(() => users.close());
  return users;
}

describe('groups', () => {
  it('are kept for their time, and never looked up for a user with static ones', async () => {
    const system = fakeGroups();
    vi.stubEnv('PATH', system.path);
    const users = usersWith(
      readSettings({
        'hadoop.security.groups.cache.secs': '100ms',
        'hadoop.user.group.static.mapping.overrides': ' ann = a, supergroup ;\n bob=; eve',
      }),
    );
    system.set('staff');
    expect(await users.load('ann')).toMatchObject({ isSuperuser: true });
    const groupsOf = async (name: string) => [...(await users.groupsOf(name))];
    const all = await Promise.all(['ann', 'bob', 'eve', 'joe'].map(groupsOf));
    expect(all).toEqual([['a', 'supergroup'], [], [], ['staff']]);
    system.set('wheel');
    await expect.poll(() => groupsOf('joe')).toEqual(['wheel']);
  });

  it('are not trusted long after their time, nor is a lack of any', async () => {
    const system = fakeGroups();
    vi.stubEnv('PATH', system.path);
    const brief = usersWith(readSettings({ 'hadoop.security.groups.cache.secs': '100ms' }));
    const hopeful = usersWith(readSettings({ 'hadoop.security.groups.negative-cache.secs': '0' }));
    expect((await hopeful.load('joe')).groups.size).toBe(0);
    system.set('supergroup');
    expect(await brief.load('joe')).toMatchObject({ isSuperuser: true });
    await expect.poll(() => hopeful.get('joe').isSuperuser).toBe(true);

    // The cache reads its clock once a second.
    await sleep(1500);
    expect(brief.get('joe')).toBeUndefined();
  });

  it('keep their spaces, and do not fail with a lookup that hangs before them', async () => {
    const system = fakeGroups();
    vi.stubEnv('PATH', system.path);
    system.set('domain admins,staff');
    const lookup = new GroupLookup(3000);
    onTestFinished(() => lookup.close());
    const [stuck, joe] = [lookup.groupsOf('stuck'), lookup.groupsOf('joe')];
    await expect(stuck).rejects.toThrow('Cannot look up the groups of stuck');
    expect(await joe).toEqual(['domain admins', 'staff']);
  });

  it('are forgotten by every NameNode at a refresh, which names one that it misses', async () => {
    const system = fakeGroups();
    vi.stubEnv('PATH', system.path);
    const cluster = await startPartitions(namenodes, { '/a': 'nn2', '/b': 'nn3' });
    const joe = await cluster.connect('joe');
    const mkdirs = () =>
      Promise.all(['/x', '/a', '/b'].map((src) => joe.outcome('mkdirs', { src })));
    const refresh = () =>
      joe.rpc.call(RefreshUserMappingsProtocol.methods.refreshUserToGroupsMappings, {});

    expect(await mkdirs()).toEqual(Array(3).fill('AccessControlException'));
    system.set('supergroup');
    expect(await mkdirs()).toEqual(Array(3).fill('AccessControlException'));
    await refresh();
    expect(await mkdirs()).toEqual(Array(3).fill({ result: true }));
    await cluster.nn3.stop();
    await expect(refresh()).rejects.toThrow(/^Cannot refresh nn3: /);
  });
});

describe('proxy users', () => {
  it('are judged when they connect, to a proxy or to a NameNode', async () => {
    const { proxy, nn2, hdfs } = await startPartitions(
      namenodes,
      { '/a': 'nn3' },
      { settings: PROXY_USERS },
    );
    await hdfs.call('mkdirs', { src: '/a', masked: { perm: 0o777 } });
    for (const { address } of [proxy, nn2.router]) {
      for (const [realUser, user, expected] of IMPERSONATIONS) {
        expect(await tryAs(address, realUser, user, '/a'), `${realUser} as ${user}`).toBe(expected);
      }
    }
  });

  it('match IPv6 callers, and IPv4 ones on a socket that takes both', async () => {
    const settings = readSettings({
      'hadoop.proxyuser.hive.users': '*',
      'hadoop.proxyuser.hive.hosts': '10.1.0.0/16, fd00::/8',
    });
    const rules = new ProxyUsers(settings, usersWith(settings), recordingLogger());
    const from = (address: string) => rules.check({ realUser: 'hive', user: 'ann', address });
    for (const address of ['10.1.2.3', '::ffff:10.1.2.3', 'fd00::1']) await from(address);
    for (const address of ['10.2.0.1', '::ffff:10.2.0.1', 'fe00::1', ''])
      await expect(from(address)).rejects.toThrow('Unauthorized connection');
  });

  it('follow the files from one reading to the next, and stay if those are broken', async () => {
    const allowing = (user: string) => ({
      'core-site.xml': siteWith({ 'hadoop.proxyuser.hive.users': user }),
    });
    const hadoopConf = writeFiles(allowing('ann'));
    const overrides = { 'hadoop.proxyuser.hive.hosts': '*' };
    const { settings } = await loadSettings({ hadoopConf, overrides });
    const start = () => new ProxyUsers(settings, usersWith(settings), recordingLogger());
    const allowedBy = async (rules: ProxyUsers) => {
      const check = (user: string) => rules.check({ realUser: 'hive', user, address: '::1' });
      const outcomes = await Promise.allSettled(['ann', 'bob'].map(check));
      return ['ann', 'bob'].filter((_user, index) => outcomes[index].status === 'fulfilled');
    };

    const rules = start();
    expect(await allowedBy(rules)).toEqual(['ann']);
    writeFiles(allowing('bob'), hadoopConf);
    expect(await allowedBy(rules)).toEqual(['ann']);
    expect(await allowedBy(start())).toEqual(['bob']);
    await rules.reread();
    expect(await allowedBy(rules)).toEqual(['bob']);

    writeFiles({ 'core-site.xml': '<configuration>' }, hadoopConf);
    await expect(rules.reread()).rejects.toThrow('core-site.xml, line 1');
    expect(await allowedBy(rules)).toEqual(['bob']);
    expect(await allowedBy(start())).toEqual([]);
  });
});
