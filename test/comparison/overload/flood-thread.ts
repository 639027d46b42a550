/** The flooding user. It has an event loop of its own, so that it delays no clock of the other's. */
import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { Workspace } from '../../../src/bench/workspace.js';
import { FIXED_LOAD } from '../program.js';
import type { FloodOptions, FloodResult } from './flood.js';

const READ_FILES = 10_000;
/** More than any run comes to. */
const ENDLESS = 1e9;

const port = parentPort!;
const { server, connections, inFlight } = workerData as FloodOptions;
const load = { ...FIXED_LOAD, connections: connections >> 1, inFlight, readTimeMs: ENDLESS };
const readers = await Workspace.create(server, { ...load, files: READ_FILES });
const writers = await Workspace.create(server, { ...load, files: ENDLESS });
const { firstError } = await readers.run('create');
if (firstError !== null) throw new Error(firstError);

port.postMessage('ready');
await once(port, 'message');
const stopping = new AbortController();
port.once('message', () => stopping.abort());
const { signal } = stopping;
const [reads, writes] = await Promise.all([
  readers.run('fileStatus', { signal }),
  writers.run('mkdirs', { signal }),
]);
port.postMessage({ reads, writes } satisfies FloodResult);
