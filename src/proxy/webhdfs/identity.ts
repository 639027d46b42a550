/** Whom a request acts for. As in HDFS without Kerberos, it is believed. */
import { exception } from '../../protocol/exceptions.js';
import type { Settings } from '../../settings/settings.js';
import { invalidParameter, type Parameters } from './parameters.js';

export const IDENTITY_PARAMETERS = ['doas', 'user.name'];

export function identify(parameters: Parameters, settings: Settings): string {
  const named = parameters.text('user.name');
  const { webUserPattern: pattern } = settings;
  if (named !== undefined && !new RegExp(`^(?:${pattern})$`).test(named)) {
    throw invalidParameter('user.name', `"${named}" does not match ${pattern}`);
  }
  const user = named ?? settings.staticWebUser;
  const other = parameters.text('doas') ?? user;
  if (other === user) return user;
  throw exception('Authorization', `User: ${user} is not allowed to impersonate ${other}`);
}
