/** Rules about users, and what both Banyan and HDFS make of them. */
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { writeFiles } from '../settings/site-files.js';
import { HdfsCalls } from '../support/hdfs-calls.js';

const rules = (name: string, lists: object) =>
  Object.fromEntries(
    Object.entries(lists).map(([kind, list]) => [`hadoop.proxyuser.${name}.${kind}`, list]),
  );

export const PROXY_USERS = {
  'hadoop.user.group.static.mapping.overrides': 'ann=analysts,staff;bob=',
  ...rules('hive', { groups: 'ops, analysts', hosts: '127.0.0.0/8' }),
  ...rules('hue', { users: 'bob,eve', hosts: '10.0.0.1,localhost' }),
  ...rules('oozie.prod', { groups: '*', hosts: '*' }),
  ...rules('far', { users: '*', hosts: '10.0.0.0/8,127.0.0.2' }),
  ...rules('homeless', { users: '*' }),
  ...rules('listed', { users: '*,eve', hosts: '*' }),
};

const refusal = (message: string) => `AuthorizationException: ${message}`;
const notAllowed = (realUser: string, user: string) => [
  realUser,
  user,
  refusal(`User: ${realUser} is not allowed to impersonate ${user}`),
];
const notFromHere = (realUser: string) => [
  realUser,
  'ann',
  refusal(`Unauthorized connection for super-user: ${realUser} from IP /127.0.0.1`),
];

/** The real user, the user, and what `tryAs` gives. */
export const IMPERSONATIONS = [
  ['hive', 'ann', 'ann'],
  ['hue', 'bob', 'bob'],
  ['oozie.prod', 'bob', 'bob'],
  notAllowed('hive', 'bob'),
  notAllowed('hue', 'ann'),
  notAllowed('listed', 'ann'),
  notAllowed('ann', 'ann'),
  notFromHere('far'),
  notFromHere('homeless'),
];

/** Gives the owner of a directory that it makes in `parent`, or the refusal. */
export async function tryAs(address, realUser: string, user: string, parent: string) {
  const client = await RpcClient.connect({
    address,
    protocol: ClientProtocol.name,
    user,
    realUser,
  });
  const hdfs = new HdfsCalls(client);
  const src = `${parent}/${realUser}-${user}-${address.port}`;
  try {
    await hdfs.call('mkdirs', { src });
    return (await hdfs.stat(src)).owner;
  } catch (error) {
    return `${error.javaClass?.split('.').at(-1)}: ${error.message}`;
  } finally {
    client.close();
  }
}

const FAKE_ID = `#!/bin/sh
[ "$1" = -uz ] && exit
[ "$3" = stuck ] && exec sleep 20
tr , '\\000' <"\${0%/*}/groups"
`;

/** With this `PATH`, `id` gives everyone the groups that were last set, and hangs on the user `stuck`. */
export function fakeGroups() {
  const directory = writeFiles({ id: FAKE_ID, groups: '' });
  chmodSync(join(directory, 'id'), 0o755);
  return {
    path: `${directory}:${process.env.PATH}`,
    set: (groups: string) => writeFiles({ groups }, directory),
  };
}
