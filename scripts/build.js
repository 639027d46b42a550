/** Compiles src/ into dist/, unless that is up to date. Types are `npm run typecheck`'s job. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const STAMP = 'dist/.built-from';

function filesIn(folder, pattern) {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true }) : [];
  return names.filter((name) => pattern.test(name)).map((name) => `${folder}/${name}`);
}

function fingerprint(files) {
  const hash = createHash('sha256');
  for (const file of files.toSorted()) hash.update(`${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

function compile() {
  console.error('Building Banyan...');
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  // Standard output belongs to the command that follows, such as `npm pack --json`.
  const { status } = spawnSync(process.execPath, [tsc, '--noCheck'], { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(1);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const sources = filesIn('src', /(?<!\.d)\.ts$/);
const outputs = sources.map((source) => source.replace(/^src(.*)\.ts$/, 'dist$1.js'));
const inputs = fingerprint([...sources, 'tsconfig.json', 'package.json']);
const complete = outputs.every((output) => existsSync(output));

if (!complete || !existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== inputs) {
  rmSync(STAMP, { force: true });
  // tsc neither remakes an output that has vanished nor removes one whose source has.
  if (!complete) rmSync('dist/.tsbuildinfo', { force: true });
  for (const file of filesIn('dist', /\.js$/)) if (!outputs.includes(file)) rmSync(file);
  compile();
  chmodSync('dist/cli/main.js', 0o755);
  writeFileSync(STAMP, inputs);
}
