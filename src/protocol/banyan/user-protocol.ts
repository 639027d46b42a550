/** What Banyan's own processes ask of a NameNode about users. */
import { protocol } from '../schema.js';
import { Nothing } from './peer-protocol.js';

export const UserProtocol = protocol('banyan.UserProtocol', 'banyan.UserService', {
  /** It is forwarded in the name of the caller in question, and fails unless that is allowed. */
  checkImpersonation: [Nothing, Nothing],
  forgetGroups: [Nothing, Nothing],
  rereadProxyUsers: [Nothing, Nothing],
});
