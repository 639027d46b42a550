import type { Context } from '../operations/context.js';
import type { Edit } from '../operations/edit.js';
import type { View } from '../operations/view.js';
import type { Task } from './task.js';

/** What is the same for every operation. */
export type Surroundings = Pick<Context, 'settings' | 'datanodes' | 'leases'>;

/** The task's user must have been looked up. */
export function contextOf(
  { settings, datanodes, leases }: Surroundings,
  { user, call, procedure, mayHaveCommitted }: Task,
  view: View,
  edit: Edit,
  now: number,
): Context {
  return {
    view,
    edit,
    user: user!,
    address: call.caller.address,
    zone: call.caller.zone,
    now,
    isChange: procedure.isChange,
    isRetry: call.retryCount > 0 || mayHaveCommitted,
    settings,
    datanodes,
    leases,
  };
}
