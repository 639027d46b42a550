/** `hdfs groups`, impersonation, and the commands that refresh them. As in HDFS, anyone may refresh. */
import type { Peers } from '../../cluster/peers.js';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { UserProtocol } from '../../protocol/banyan/user-protocol.js';
import { exception } from '../../protocol/exceptions.js';
import {
  GetUserMappingsProtocol,
  RefreshUserMappingsProtocol,
} from '../../protocol/messages/admin-protocols.js';
import type { RpcService } from '../../protocol/rpc/call.js';
import { implement, withSizeLimit } from '../../protocol/rpc/service.js';
import type { Settings } from '../../settings/settings.js';
import type { AuditLog } from '../audit/audit-log.js';
import { checkStoredName } from '../operations/names.js';
import type { Ownership } from '../partition/ownership.js';
import type { Users } from '../pipeline/users.js';
import { ProxyUsers } from '../proxy-users.js';

export interface UserParts {
  readonly users: Users;
  readonly peers: Peers;
  readonly ownership: Ownership;
  readonly settings: Settings;
  readonly logger: Logger;
  readonly audit: AuditLog | undefined;
}

export function userCalls(parts: UserParts): { forClients: RpcService[]; forPeers: RpcService } {
  const { users, peers, ownership, settings, logger, audit } = parts;
  const proxyUsers = new ProxyUsers(settings, users, logger);

  /** One that is down fails the command: it may only be cut off, and go on by the old rules. */
  async function tellAll(method: typeof UserProtocol.methods.forgetGroups) {
    const namenodes = new Set([...peers.namenodes, ...ownership.table.owners]);
    const outcomes = Array.from(namenodes, (namenode) =>
      peers.call(namenode, method, {}).then(
        () => [],
        (error: unknown) => [`Cannot refresh ${namenode}: ${describeError(error)}`],
      ),
    );
    const failures = (await Promise.all(outcomes)).flat();
    if (failures.length > 0) throw exception('IO', failures.join('; '));
    return {};
  }

  const lookups = implement(GetUserMappingsProtocol, {
    async getGroupsForUser({ user }) {
      checkStoredName('user name', user);
      return { groups: [...(await users.groupsOf(user))] };
    },
  });
  const refreshes = implement(RefreshUserMappingsProtocol, {
    async refreshUserToGroupsMappings(_request, { caller }) {
      await audit?.recordCommand(caller, 'refreshUserToGroupsMappings');
      return tellAll(UserProtocol.methods.forgetGroups);
    },
    async refreshSuperUserGroupsConfiguration(_request, { caller }) {
      await audit?.recordCommand(caller, 'refreshSuperUserGroupsConfiguration');
      return tellAll(UserProtocol.methods.rereadProxyUsers);
    },
  });
  const forPeers = implement(UserProtocol, {
    checkImpersonation: (_request, { caller }) => proxyUsers.check(caller).then(() => ({})),
    forgetGroups() {
      users.forget();
      return {};
    },
    async rereadProxyUsers() {
      await proxyUsers.reread().catch((error: unknown) => {
        throw exception('IO', describeError(error));
      });
      return {};
    },
  });
  return { forClients: [lookups, refreshes].map(withSizeLimit), forPeers };
}
