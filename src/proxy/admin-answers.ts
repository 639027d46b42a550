import type { FastifyReply } from 'fastify';
import { describeError } from '../logging/errors.js';
import { HadoopException } from '../protocol/exceptions.js';

/** The body of a reply: what another process has answered, or why it has not. */
export async function answer(reply: FastifyReply, outcome: Promise<object>): Promise<object> {
  // The calls to other processes have their own limits, which may be longer than an idle socket's.
  reply.raw.setTimeout(0);
  try {
    return await outcome;
  } catch (error) {
    const isRefusal = error instanceof HadoopException && error.is('HadoopIllegalArgument');
    void reply.code(isRefusal ? 400 : 503);
    return { message: describeError(error) };
  }
}
