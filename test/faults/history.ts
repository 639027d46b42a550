import { exceptionName } from '../../src/client/failures.js';
import { asCall, isRead, type Input, type Output } from './operations.js';
import { UnansweredError, type Transport } from './transports.js';

export interface RecordedCall {
  readonly client: number;
  readonly via: string;
  readonly start: number;
  end?: number;
  readonly input: Input;
  /** Without one, the call stays open: it may take effect at any later time, or never. */
  output?: Output;
}

/** Makes calls, and records them as the checker reads them. */
export class History {
  private readonly recorded: RecordedCall[] = [];
  private readonly transports: Transport[] = [];
  private readonly origin = performance.now();

  /** In microseconds. */
  readonly now = () => Math.round((performance.now() - this.origin) * 1000);

  /** A read that was never answered says nothing. */
  get calls() {
    return this.recorded.filter(({ input, output }) => output || !isRead(input));
  }

  /** The calls that were acknowledged as changes. */
  get changes() {
    const succeeded = this.recorded.filter(({ output }) => ['ok', 'true'].includes(output?.result));
    return succeeded.filter(({ input }) => !isRead(input));
  }

  /** Resolves with undefined if no answer came. */
  async perform(transport: Transport, input: Input) {
    if (!this.transports.includes(transport)) this.transports.push(transport);
    const client = this.transports.indexOf(transport);
    const { method, request, read } = asCall(input);
    const call: RecordedCall = { client, via: transport.name, start: this.now(), input };
    this.recorded.push(call);
    try {
      call.output = read(await transport.call(method, request, input));
    } catch (error) {
      if (error instanceof UnansweredError) return undefined;
      const result = exceptionName(error);
      if (!result) throw error;
      call.output = { result };
    }
    call.end = this.now();
    return call.output;
  }

  toString() {
    return this.calls.map((call) => `${JSON.stringify(call)}\n`).join('');
  }
}
