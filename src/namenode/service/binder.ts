import type { HadoopException } from '../../protocol/exceptions.js';
import type { ResponseEncoder, RpcCall, RpcService } from '../../protocol/rpc/call.js';
import { decodeRequest, encoderOf } from '../../protocol/rpc/service.js';
import type { Method } from '../../protocol/schema.js';
import type { Context, Operation } from '../operations/context.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Procedure } from '../pipeline/task.js';

/** Turns operations that are treated alike into services. */
export class Binder {
  readonly services: RpcService[] = [];

  constructor(
    private readonly pipeline: Pipeline,
    private readonly traits: Pick<Procedure, 'atMostOnce' | 'isChange'>,
  ) {}

  /** For an operation that keeps state from one run to the next. */
  job<Request, Result>(
    method: Method<Request, unknown>,
    begin: (request: Request) => Operation<Result>,
    encode: ResponseEncoder<NoInfer<Result>>,
  ): void {
    const procedure = { method, begin, encode, ...this.traits };
    const handler = (call: RpcCall) =>
      this.pipeline.submit(call, procedure, decodeRequest(method, call));
    this.services.push({ protocol: method.protocol, handlers: new Map([[method.name, handler]]) });
  }

  step<Request, Result>(
    method: Method<Request, unknown>,
    operate: (context: Context, request: NoInfer<Request>) => Result | HadoopException,
    encode: ResponseEncoder<NoInfer<Result>>,
  ): void {
    this.job<Request, Result>(method, (request) => (context) => operate(context, request), encode);
  }

  /** For an operation that returns the reply's message itself. */
  plainStep<Request, Response>(
    method: Method<Request, Response>,
    operate: (context: Context, request: NoInfer<Request>) => NoInfer<Response>,
  ): void {
    this.step<Request, Response>(method, operate, encoderOf(method.response));
  }
}
