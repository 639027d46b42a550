/** Whom a request acts for. As in HDFS without Kerberos, it is believed. */
import { exception } from '../../protocol/exceptions.js';
import type { Caller } from '../../protocol/rpc/call.js';
import { MAX_USER_NAME_BYTES } from '../../protocol/rpc/handshake.js';
import type { Settings } from '../../settings/settings.js';
import { invalidParameter, type Parameters } from './parameters.js';

export const IDENTITY_PARAMETERS = ['doas', 'user.name'];

/** With a `realUser`, the result has yet to be authorized. */
export function identify(parameters: Parameters, address: string, settings: Settings): Caller {
  const named = parameters.text('user.name');
  const { webUserPattern: pattern } = settings;
  if (named !== undefined && !new RegExp(`^(?:${pattern})$`).test(named)) {
    throw invalidParameter('user.name', `"${named}" does not match ${pattern}`);
  }
  const user = named ?? settings.staticWebUser;
  const other = parameters.text('doas') ?? user;
  if ([user, other].some((name) => Buffer.byteLength(name) > MAX_USER_NAME_BYTES)) {
    throw exception('IllegalArgument', `A user's name may have ${MAX_USER_NAME_BYTES} bytes`);
  }
  return other === user ? { user, address } : { user: other, realUser: user, address };
}
