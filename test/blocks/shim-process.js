/** Runs a shim that can be killed: `node shim-process.js DIRECTORY PORT SETTINGS`. */
import { startDataNode } from '../../dist/datanode-shim/datanode.js';
import { readSettings } from '../../dist/settings/settings.js';

const [directory, port, values] = process.argv.slice(2);
const host = '127.0.0.1';
process.stdin.on('end', () => process.exit(1)).resume();
const { address } = await startDataNode({
  directory,
  host,
  blockManager: { host, port: Number(port) },
  settings: readSettings(JSON.parse(values)),
  logger: console,
});
console.log(`Ready on ${address.port}`);
