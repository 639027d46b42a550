import { Command } from 'commander';
import { formatCount, formatTable } from '../../bench/report-text.js';
import type { Rates } from '../../cluster/rebalancing/load-tree.js';
import { applyPlan, describeChange, formatShare } from '../../cluster/rebalancing/plan.js';
import type { Plan, PlannedChange } from '../../cluster/rebalancing/plan.js';
import { describeError } from '../../logging/errors.js';
import { asOneLine } from '../../logging/logger.js';
import { fetchPlan, sendMountChange } from '../../proxy/admin-client.js';
import { addClusterFlags, withAdminApi, type ClusterFlags } from '../cluster-access.js';

interface RebalanceFlags extends ClusterFlags {
  readonly apply?: true;
  readonly merge?: true;
  readonly json?: true;
}

const DESCRIPTION =
  'Show the recent calls and cache misses by NameNode and subtree, and plan the changes of mounts ' +
  'that would even them out. Nothing changes without --apply.';

const EXAMPLES = `
Examples:
  banyan rebalance
  banyan rebalance --apply
  banyan rebalance --merge --json --data-dir /srv/banyan`;

const FIGURE_HEADINGS = ['CALLS/S', 'MISSES/S', 'LOAD'];

function figuresOf({ callsPerSecond, missesPerSecond, share }: Rates & { share: number }) {
  return [formatCount(callsPerSecond), formatCount(missesPerSecond), formatShare(share)];
}

function formatPlan(plan: Plan, flags: RebalanceFlags): string {
  const { summary, namenodes, subtrees, changes, coldMounts } = plan;
  const sections = [asOneLine(summary)];
  if (subtrees.length > 0) {
    const rows = subtrees.map((subtree) =>
      [subtree.path, subtree.namenode, ...figuresOf(subtree)].map(asOneLine),
    );
    sections.push(formatTable([['SUBTREE', 'NAMENODE', ...FIGURE_HEADINGS], ...rows], 2));
  }
  const rows = namenodes.map((load) =>
    [load.id, ...figuresOf(load), formatShare(load.expectedShare)].map(asOneLine),
  );
  sections.push(formatTable([['NAMENODE', ...FIGURE_HEADINGS, 'EXPECTED'], ...rows]));
  if (changes.length > 0) {
    const steps = changes.map((change) => [describeChange(change), change.reason].map(asOneLine));
    sections.push(formatTable([['CHANGE', 'REASON'], ...steps], 2));
  }
  if (coldMounts.length > 0 && !flags.merge) {
    sections.push(
      `Mounts with next to no load: ${coldMounts.length}. --merge plans their removal.`,
    );
  }
  return sections.join('\n\n');
}

async function carryOut(plan: Plan, flags: RebalanceFlags): Promise<void> {
  let made = 0;
  const onDone = (change: PlannedChange) => {
    made++;
    if (!flags.json) console.log(asOneLine(`Done: ${describeChange(change)}`));
  };
  try {
    await withAdminApi(flags, (api) =>
      applyPlan(plan, (change) => sendMountChange(api, change), onDone),
    );
  } catch (cause) {
    const progress = `${made} of ${plan.changes.length} changes`;
    throw new Error(`Stopped after ${progress}. ${describeError(cause)}`, { cause });
  }
}

async function rebalance(flags: RebalanceFlags): Promise<void> {
  const plan = await withAdminApi(flags, (api) => fetchPlan(api, flags.merge ?? false));
  if (plan.verdict === 'incomplete') throw new Error(plan.summary);
  if (flags.json) {
    console.log(JSON.stringify(plan, null, 2));
  } else {
    console.log(`${formatPlan(plan, flags)}\n`);
    if (plan.changes.length === 0) console.log('Nothing to change.');
    else if (!flags.apply) console.log('Nothing was changed. --apply plans afresh and acts.');
  }
  if (flags.apply) await carryOut(plan, flags);
}

export function rebalanceCommand(): Command {
  return addClusterFlags(new Command('rebalance'))
    .summary('Show, or carry out, a better mount table')
    .description(DESCRIPTION)
    .option('--apply', 'carry the plan out')
    .option('--merge', 'also remove mounts that have next to no load, whoever made them')
    .option('--json', 'print the plan as JSON')
    .addHelpText('after', EXAMPLES)
    .action(rebalance);
}
