import { unsupported } from '../../protocol/exceptions.js';
import type { Context } from './context.js';
import { checkSuperuser } from './permissions.js';
import type { Request } from './requests.js';

/** Returns whether safe mode is on. Block locations are stored, so a start never needs it. */
export function setSafeMode(context: Context, { action }: Request<'setSafeMode'>): boolean {
  if (action !== 'SAFEMODE_GET') checkSuperuser(context);
  if (action === 'SAFEMODE_ENTER') throw unsupported('entering safe mode');
  return false;
}
