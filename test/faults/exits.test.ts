import { expect, test } from 'vitest';
import { exitsInSupervisorLog, problemsWithExits, type Victim } from './exits.js';

const KILLED = 'was killed by SIGKILL';
const HALTED = 'exited with code 1: ';
const TAKEN_OVER = `${HALTED}Another process has taken over`;

const exit = (id: string, end: string, hadServed = true) => ({ id, end, hadServed });
const sent = (id: string, signal: NodeJS.Signals): Victim => ({ id, signals: new Set([signal]) });

test.for([
  [exit('nn1', KILLED), [sent('nn1', 'SIGKILL')]],
  [exit('nn1', 'exited with code 0'), [sent('nn1', 'SIGTERM')]],
  [exit('nn1', 'was killed by SIGTERM', false), [sent('nn1', 'SIGTERM')]],
  [exit('nn1', `${TAKEN_OVER} as nn1 from epoch 12`), [sent('nn1', 'SIGTERM')]],
  [exit('nn1', `${TAKEN_OVER} the lease of the NameNode nn1`), []],
  [
    exit('nn1', `${KILLED}: Another process has taken over as nn1 from epoch 1`),
    [sent('nn1', 'SIGKILL')],
  ],
  [exit('bm2', `${TAKEN_OVER} the lease of the block manager`), []],
] as const)('%j is accounted for', ([seen, victims]) => {
  expect(problemsWithExits([seen], victims)).toEqual([]);
});

test.for([
  [exit('nn1', `${HALTED}batch is not iterable`), []],
  [exit('nn1', 'exited with code 0'), []],
  [exit('dn1', KILLED), []],
  [exit('nn1', `${KILLED}: batch is not iterable`), [sent('nn1', 'SIGKILL')]],
  [exit('nn1', KILLED), [sent('nn1', 'SIGTERM')]],
  [exit('nn1', 'exited with code 1'), [sent('nn1', 'SIGTERM')]],
  [exit('nn1', 'was killed by SIGTERM'), [sent('nn1', 'SIGTERM')]],
  [exit('nn1', `${TAKEN_OVER} as nn2 from epoch 12`), []],
  [exit('nn1', `${TAKEN_OVER} as nn1 from epoch 12, and more`), []],
  [exit('proxy1', `${TAKEN_OVER} the lease of the block manager`), []],
] as const)('%j is a problem', ([seen, victims]) => {
  expect(problemsWithExits([seen], victims)).toEqual([
    `A process ended wrongly: ${seen.id} ${seen.end}`,
  ]);
});

test('a kill accounts for one exit, of its own target', () => {
  const exits = [exit('nn2', KILLED), exit('nn1', KILLED), exit('nn1', KILLED)];
  expect(problemsWithExits(exits, [sent('nn1', 'SIGKILL')])).toEqual([
    `A process ended wrongly: nn2 ${KILLED}`,
    `A process ended wrongly: nn1 ${KILLED}`,
  ]);
});

test('a kill whose exit goes unseen is a problem', () => {
  expect(problemsWithExits([], [sent('nn1', 'SIGKILL')])).toEqual([
    'nn1 was told to end, and was not seen to',
  ]);
});

test("a supervisor's log shows every restart, also after a start that has failed", () => {
  const log = [
    'INFO  supervisor: Started nn1 (pid 7) on 127.0.0.1:1',
    `ERROR supervisor: nn1 ${HALTED}no luck (restarting it now)`,
    `ERROR supervisor: Cannot start nn1: It ${KILLED} (restarting it in 200 ms)`,
    'ERROR supervisor: Cannot start nn1: no port (restarting it in 400 ms)',
  ].map((line) => `2026-01-01T00:00:00.000Z ${line}\n`);
  expect(exitsInSupervisorLog(log.join(''))).toEqual([
    exit('nn1', `${HALTED}no luck`),
    exit('nn1', KILLED, false),
    exit('nn1', `${HALTED}no port`, false),
  ]);
});
