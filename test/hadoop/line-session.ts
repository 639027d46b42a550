/** A Java client that takes a command on each line, and answers "ok RESULT" or "failed CAUSE". */
import { createInterface } from 'node:readline';
import { Child } from './child.js';
import { bareJavaProgram, DEFAULT_TIMEOUT_MS, settingFlags, type ToolOptions } from './java.js';

export interface LineSession {
  /** Bytes are sent as Base64. It throws if the command fails. */
  ask(
    this: void,
    command: string,
    path: string,
    ...args: (string | number | Buffer)[]
  ): Promise<string>;
  stop(this: void): Promise<void>;
}

export async function startLineSession(
  mainClass: string,
  url: string,
  options: ToolOptions = {},
): Promise<LineSession> {
  const flags = ['-fs', url, ...settingFlags(options.settings ?? {})];
  const jvm = new Child(await bareJavaProgram(mainClass, flags, options));
  const replies = createInterface({ input: jvm.process.stdout })[Symbol.asyncIterator]();
  return {
    async ask(command, path, ...args) {
      const words = args.map((arg) => (Buffer.isBuffer(arg) ? arg.toString('base64') : arg));
      jvm.process.stdin.write(`${[command, path, ...words].join(' ')}\n`);
      const goal = `${command} ${path}`;
      const reply = await jvm.within(options.timeoutMs ?? DEFAULT_TIMEOUT_MS, goal, replies.next());
      const line = reply.done ? 'it ended' : reply.value;
      if (!line.startsWith('ok ')) throw jvm.failure(`could not ${goal}: ${line}`);
      return line.slice('ok '.length);
    },
    stop: () => jvm.stop('SIGKILL'),
  };
}
