/** Hadoop's `${name}` and `${env.NAME}` in values. */
import { homedir, tmpdir, userInfo } from 'node:os';
import { currentName } from './deprecated-names.js';

/** As in Hadoop. It also ends variables that refer to each other. */
const MAX_SUBSTITUTIONS = 20;
const INNERMOST_VARIABLE = /\$\{([^}$ ]+)\}/;

/** What a Hadoop daemon would have from Java, from its start script or from its defaults. */
const PREDEFINED = new Map<string, () => string | undefined>([
  ['user.name', () => userInfo().username],
  ['user.home', homedir],
  ['user.dir', () => process.cwd()],
  ['java.io.tmpdir', tmpdir],
  ['hadoop.home.dir', () => process.env.HADOOP_HOME],
  ['hadoop.log.dir', () => process.env.HADOOP_LOG_DIR],
  ['hadoop.tmp.dir', () => '/tmp/hadoop-${user.name}'],
]);

/** Hadoop leaves an unknown variable as it stands. No setting of ours could mean that, so it throws. */
export function expandVariables(
  text: string,
  valueOf: (key: string) => string | undefined,
): string {
  for (let count = 0; ; count++) {
    const [variable, name] = INNERMOST_VARIABLE.exec(text) ?? [];
    if (variable === undefined || name === undefined) return text;
    if (count === MAX_SUBSTITUTIONS)
      throw new Error(`${variable} is not resolved after ${MAX_SUBSTITUTIONS} substitutions`);
    const value = fromEnvironment(name) ?? valueOf(currentName(name)) ?? PREDEFINED.get(name)?.();
    if (value === undefined) throw new Error(`${variable} is not defined`);
    text = text.replace(variable, () => value);
  }
}

/** As in a shell, `env.NAME-x` gives `x` if the variable is unset, and `env.NAME:-x` also if it is empty. */
function fromEnvironment(name: string): string | undefined {
  const [, variable, operator, fallback] = /^env\.([^-]+?)(?:(:?-)(.*))?$/s.exec(name) ?? [];
  if (variable === undefined) return undefined;
  const value = Object.hasOwn(process.env, variable) ? process.env[variable] : undefined;
  return value === undefined || (value === '' && operator === ':-') ? fallback : value;
}
