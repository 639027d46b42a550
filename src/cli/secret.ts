/** The cluster's secret never comes from the command line, which every user can read. */
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { describeError } from '../logging/errors.js';

const SHORTEST = 16;
const LONGEST = 1024;
const ADVICE =
  'A cluster has one for all its processes and commands. "banyan start" keeps it in the file ' +
  '"secret" of its data directory, and "head -c 32 /dev/urandom | base64" makes a new one.';

async function readStart(file: string): Promise<string> {
  try {
    return (await buffer(createReadStream(file, { end: 4 * LONGEST }))).toString();
  } catch (cause) {
    throw new Error(`Cannot read the secret from ${file}: ${describeError(cause)}`, { cause });
  }
}

function faultOf(secret: string): string | undefined {
  if (secret.length < SHORTEST) return `has fewer than ${SHORTEST} characters`;
  if (secret.length > LONGEST) return `has more than ${LONGEST} characters`;
  // It must fit in an HTTP header.
  return /^[ -~]+$/.test(secret) ? undefined : 'is not one line of printable ASCII';
}

/** Returns the secret that `text` holds. The error names `source`, and never quotes the text. */
export function parseSecret(text: string, source: string): string {
  const secret = text.trim();
  const fault = faultOf(secret);
  if (fault) throw new Error(`The secret in ${source} ${fault}. ${ADVICE}`);
  return secret;
}

/** From the file if one is named, or else from `BANYAN_SECRET`. */
export async function readSecret(file: string | undefined): Promise<string> {
  const text = file === undefined ? process.env.BANYAN_SECRET : await readStart(file);
  if (text === undefined) {
    throw new Error(`The cluster's secret is needed, by --secret-file or BANYAN_SECRET. ${ADVICE}`);
  }
  return parseSecret(text, file ?? 'BANYAN_SECRET');
}
