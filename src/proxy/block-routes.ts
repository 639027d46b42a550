/** The admin API's routes that the block manager answers. Scripts rely on these names. */
import { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import type { BlockManagerLink } from '../cluster/block-manager-link.js';
import { describeError } from '../logging/errors.js';
import { BlockManagerProtocol } from '../protocol/banyan/block-manager-protocol.js';
import type { DatanodeList } from '../protocol/banyan/datanode-list.js';
import type { CheckRequest } from '../protocol/banyan/fsck-report.js';
import { answer } from './admin-answers.js';
import {
  DATANODES_ROUTE,
  FSCK_ROUTE,
  LINES_TYPE,
  REFRESH_ROUTE,
  type CheckFailure,
} from './admin-routes.js';

const { methods } = BlockManagerProtocol;

/** HDFS's limit. */
const MAX_PATH_LENGTH = 8000;

const CHECK_SCHEMA = {
  type: 'object',
  properties: {
    path: { type: 'string', maxLength: MAX_PATH_LENGTH, default: '/' },
    limit: { type: 'integer', minimum: 0 },
    list: { enum: ['files', 'blocks', 'locations'] },
    openOnly: { type: 'boolean' },
  },
  additionalProperties: false,
};

export function addBlockRoutes(app: FastifyInstance, link: BlockManagerLink): void {
  async function list(): Promise<DatanodeList> {
    const { json } = await link.call(methods.listDatanodes, {});
    return JSON.parse(json) as DatanodeList;
  }

  app.get(DATANODES_ROUTE, (_, reply) => answer(reply, list()));

  app.post(REFRESH_ROUTE, (_, reply) =>
    answer(reply, link.call(methods.refreshDatanodes, {}).then(list)),
  );

  app.post<{ Body: CheckRequest }>(
    FSCK_ROUTE,
    { schema: { body: CHECK_SCHEMA } },
    (call, reply) => {
      // A page may take long, and so may a reader.
      reply.raw.setTimeout(0);
      const lines = Readable.from(linesOfCheck(link, call.body), { objectMode: false });
      return reply.type(LINES_TYPE).send(lines);
    },
  );
}

/** The check goes as fast as its lines are taken, and ends when they no longer are. */
async function* linesOfCheck(link: BlockManagerLink, request: CheckRequest) {
  let check: { id: string } | undefined;
  try {
    check = await link.call(methods.beginCheck, { json: JSON.stringify(request) });
    for (;;) {
      const { lines, isDone } = await link.call(methods.advanceCheck, check);
      yield lines;
      if (isDone) return;
    }
  } catch (error) {
    const failure: CheckFailure = { type: 'failure', message: describeError(error) };
    yield `${JSON.stringify(failure)}\n`;
  } finally {
    // If this is lost, the block manager drops the check when it needs the room.
    if (check) void link.call(methods.endCheck, check).catch(() => undefined);
  }
}
