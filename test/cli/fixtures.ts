/** Things that last for one test. */
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { TestCluster, type ClusterOptions } from '../support/cluster.js';

export const PATIENTLY = { timeout: 60_000, interval: 25 };

export async function scratchDirectory() {
  const directory = await mkdtemp(join(tmpdir(), 'banyan-test-'));
  onTestFinished(() => rm(directory, { recursive: true, force: true }));
  return directory;
}

export function newCluster(options?: ClusterOptions) {
  const cluster = new TestCluster(options);
  onTestFinished(() => cluster.close());
  return cluster;
}

export async function runningCluster(options?: ClusterOptions) {
  const cluster = newCluster(options);
  await cluster.start();
  return cluster;
}

/** A loopback port whose server hangs up on everyone. */
export async function occupiedPort() {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return String(server.address().port);
}

export async function makeDirectory(cluster: TestCluster, src: string) {
  const request = { src, masked: { perm: 0o755 }, createParent: true };
  await (await cluster.connect()).call(ClientProtocol.methods.mkdirs, request);
}

export async function fileStatus(cluster: TestCluster, src: string) {
  return (await (await cluster.connect()).call(ClientProtocol.methods.getFileInfo, { src })).fs;
}

/** A refusal exits with 1 and ends on a line that names its cause, with no stack trace. */
export function expectRefusal({ exitCode, stdout, stderr }, cause: string | RegExp) {
  const lastLine = stderr.trimEnd().split('\n').at(-1);
  expect(lastLine).toMatch(/^error: /);
  expect(lastLine).toMatch(cause);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect({ exitCode, stdout }).toEqual({ exitCode: 1, stdout: '' });
}
