/** What the operator's files say of each DataNode. */
import type { FileTexts } from '../../dbschema/node-files.js';
import type { Logger } from '../../logging/logger.js';
import type { Settings } from '../../settings/settings.js';
import { parseHostJson, parseHostList, type Listing } from './host-lists.js';
import { HostMap, type Host, type Machine } from './hosts.js';
import { parseRackTable, scriptFinder, tableFinder, type RackFinder } from './racks.js';
import { readText, type TextFile } from './text.js';

export interface NodeRules {
  admits(node: Machine): boolean;
  orderFor(node: Machine, now: number): 'serve' | 'decommission' | 'maintenance';
  readonly findRacks: RackFinder;
}

/** The files that the settings put in force. */
export function pathsOf(settings: Settings): string[] {
  const { includeFile, excludeFile, topologyTable } = settings;
  const paths = [
    includeFile,
    isJson(settings) ? '' : excludeFile,
    usesScript(settings) ? '' : topologyTable,
  ];
  return paths.filter((path) => path !== '');
}

export async function readTexts(settings: Settings): Promise<FileTexts> {
  const texts: [string, string][] = [];
  for (const path of pathsOf(settings)) texts.push([path, await readText(path)]);
  return Object.fromEntries(texts);
}

/** Rejects, naming the file and the line, if any is malformed. */
export async function makeRules(
  settings: Settings,
  texts: FileTexts,
  logger: Logger,
): Promise<NodeRules> {
  const fileAt = (path: string): TextFile => ({ path, text: texts[path] ?? '' });
  const listed = (path: string, state: Listing['state']) =>
    parseHostList(fileAt(path)).map((host): [Host, Listing] => [host, { state }]);
  const entries = isJson(settings)
    ? parseHostJson(fileAt(settings.includeFile))
    : [
        ...listed(settings.includeFile, 'NORMAL'),
        ...listed(settings.excludeFile, 'DECOMMISSIONED'),
      ];
  warnOfSeconds(entries, logger);
  const findRacks = usesScript(settings)
    ? scriptFinder(settings.topologyScript, settings.topologyScriptArguments)
    : tableFinder(await HostMap.of(parseRackTable(fileAt(settings.topologyTable), logger), logger));
  const hosts = await HostMap.of(entries, logger);
  // Hadoop drops a name that has no address, so a list of only such names is an empty one.
  const admitsAll = !entries.some(
    ([host, { state }]) => state === 'NORMAL' && hosts.hasAddress(host),
  );

  return {
    findRacks,
    admits: (node) =>
      admitsAll || hosts.find(node).some(({ state }) => state === 'NORMAL' || isJson(settings)),
    orderFor(node, now) {
      const listings = hosts.find(node);
      const maintenance = listings.find(({ state }) => state === 'IN_MAINTENANCE');
      if (maintenance && now < (maintenance.until ?? Infinity)) return 'maintenance';
      return listings.some(({ state }) => state === 'DECOMMISSIONED') ? 'decommission' : 'serve';
    },
  };
}

/** Such a time is long past, here as in HDFS, so the node stays in service. */
function warnOfSeconds(entries: readonly [Host, Listing][], logger: Logger): void {
  for (const [{ name }, { state, until = 0 }] of entries) {
    if (state !== 'IN_MAINTENANCE' || until < 1e9 || until >= 1e11) continue;
    logger.warn(`The maintenance of ${name} ended in the 1970s. Give ${until} in milliseconds`);
  }
}

function isJson({ hostsProvider }: Settings): boolean {
  return hostsProvider === 'CombinedHostFileManager';
}

function usesScript({ topologyScript, topologyMapping }: Settings): boolean {
  return topologyScript !== '' && topologyMapping === 'ScriptBasedMapping';
}
