/** The admin API's routes for mounts. Scripts rely on these names: add to them, never change them. */
import type { FastifyInstance } from 'fastify';
import type { Mount } from '../cluster/mount-table.js';
import type { PartitionAdmin } from '../cluster/partition-admin.js';
import type { GuardedChange } from '../cluster/rebalancing/plan.js';
import { planRebalancing } from '../cluster/rebalancing/policy.js';
import { answer } from './admin-answers.js';

export const MOUNTS_ROUTE = '/api/v1/mounts';
export const REBALANCE_ROUTE = '/api/v1/rebalance';

export interface MountList {
  readonly version: number;
  readonly mounts: readonly Mount[];
}

const CHANGE_SCHEMA = {
  type: 'object',
  properties: {
    action: { enum: ['add', 'move', 'remove'] },
    path: { type: 'string' },
    namenode: { type: 'string', maxLength: 255 },
    expectedVersion: { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER },
  },
  required: ['action', 'path'],
  additionalProperties: false,
  if: { properties: { action: { const: 'remove' } } },
  then: { properties: { namenode: false } },
  else: { required: ['namenode'] },
};

const PLAN_QUERY_SCHEMA = {
  type: 'object',
  properties: { merge: { enum: ['true', 'false'] } },
  additionalProperties: false,
};

export function addMountRoutes(app: FastifyInstance, admin: PartitionAdmin): void {
  const listOf = ({ version, mounts }: MountList): MountList => ({ version, mounts });

  app.get(MOUNTS_ROUTE, (_, reply) => answer(reply, admin.readMounts().then(listOf)));

  app.post<{ Body: GuardedChange }>(
    MOUNTS_ROUTE,
    { schema: { body: CHANGE_SCHEMA } },
    ({ body }, reply) => answer(reply, admin.changeMounts(body).then(listOf)),
  );

  app.get<{ Querystring: { merge?: string } }>(
    REBALANCE_ROUTE,
    { schema: { querystring: PLAN_QUERY_SCHEMA } },
    ({ query }, reply) => {
      const mayMerge = () => query.merge === 'true';
      return answer(
        reply,
        admin.survey().then((survey) => planRebalancing(survey, { mayMerge })),
      );
    },
  );
}
