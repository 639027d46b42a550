/** A shim under the NameNode at a port of this machine. It ends when its standard input does. */
import { startDataNode } from '../../../src/datanode-shim/datanode.js';
import { readSettings, type SettingValues } from '../../../src/settings/settings.js';

const [directory = '', port, settings = '{}'] = process.argv.slice(2);
const host = '127.0.0.1';

process.stdin.resume().on('end', () => process.exit());
const { address } = await startDataNode({
  directory,
  host,
  blockManager: { host, port: Number(port) },
  settings: readSettings(JSON.parse(settings) as SettingValues),
  logger: console,
});
console.log(`Serving on port ${address.port}.`);
