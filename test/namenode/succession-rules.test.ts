import { describe, expect, it } from 'vitest';
import { MountTable } from '../../src/cluster/mount-table.js';
import { SetbackError } from '../../src/dbschema/setback.js';
import { divideEstate, heirsForAttempt } from '../../src/namenode/failover/heirs.js';
import { RollCall } from '../../src/namenode/failover/roll-call.js';

const tableOf = (mounts: Record<string, string>) =>
  new MountTable(
    1,
    Object.entries(mounts).map(([path, namenode]) => ({ path, namenode })),
  );

describe('the roll call', () => {
  const table = tableOf({ '/': 'nn1' });
  const running = { namenode: 'nn1', holder: 'x', state: 'serving', durationMs: 1000 };

  /** Reads the lease every 100 ms, and returns when it first counts as failed. */
  function failsAt(leaseAt: (time: number) => object | undefined, mounts = table) {
    const rollCall = new RollCall();
    for (let time = 0; time <= 10_000; time += 100) {
      const lease = leaseAt(time);
      if (!lease) continue;
      rollCall.observe([{ ...running, ...lease }], time);
      if (rollCall.failed(mounts).length > 0) return time;
    }
    return undefined;
  }
  const lastRenewedAt = (last: number) => (time: number) => ({ renewals: Math.min(time, last) });

  it('gives up on a NameNode a whole lease after it saw the last renewal', () => {
    expect(failsAt(lastRenewedAt(500))).toBe(1500);
    expect(failsAt(lastRenewedAt(Infinity))).toBeUndefined();
  });

  it('waits longer for one that it has not seen running, or that has let go', () => {
    expect(failsAt(lastRenewedAt(0))).toBe(3000);
    expect(failsAt((time) => ({ ...lastRenewedAt(500)(time), holder: null }))).toBe(3500);
  });

  it('counts anew after it has been unable to look', () => {
    const isBlind = (time: number) => time > 600 && time < 5000;
    expect(failsAt((time) => (isBlind(time) ? undefined : lastRenewedAt(500)(time)))).toBe(6000);
  });

  it('counts little of a shorter time in which it could not look', () => {
    const isBlind = (time: number) => time > 600 && time < 1500;
    expect(failsAt((time) => (isBlind(time) ? undefined : lastRenewedAt(500)(time)))).toBe(2100);
  });

  it('does not wait for one whose start has failed', () => {
    expect(failsAt((time) => ({ renewals: time, holder: null, state: 'starting' }))).toBe(0);
  });

  it('leaves alone one that has left nothing behind', () => {
    const stopped = () => ({ renewals: 1, holder: null, stoppedCleanly: true });
    expect(failsAt(stopped, tableOf({ '/': 'nn2' }))).toBeUndefined();
  });

  it('takes a count that falls for a setback', () => {
    expect(() => failsAt((time) => ({ renewals: time === 0 ? 2 : 1 }))).toThrow(SetbackError);
  });

  it('counts as serving only those that say so, and have been heard from lately', () => {
    const rollCall = new RollCall();
    const roll = (renewals: number) => [
      { ...running, renewals },
      { ...running, namenode: 'quiet', renewals: 1 },
      { ...running, namenode: 'leaving', state: 'leaving', renewals },
      { ...running, namenode: 'gone', holder: null, renewals },
    ];
    for (const renewals of [1, 2, 3]) rollCall.observe(roll(renewals), 300 * renewals);
    expect(rollCall.serving).toEqual(['nn1']);
  });
});

describe('the heirs of a NameNode', () => {
  const table = tableOf({ '/': 'nn1', '/a': 'nn2', '/b': 'nn2', '/c': 'nn2', '/d': 'nn2' });
  const divide = (heirs: string[], homes = {}, zones = {}) =>
    divideEstate({
      table,
      leaver: 'nn2',
      heirs,
      homes: new Map(Object.entries(homes)),
      zoneOf: (id) => zones[id],
    }).map(({ namenode }) => namenode);

  it('share its mounts evenly, except for those that can go home', () => {
    expect(divide(['nn1', 'nn3'])).toEqual(['nn3', 'nn1', 'nn3', 'nn1']);
    expect(divide(['nn1', 'nn3'], { '/a': 'nn1', '/b': 'nn9' })).toEqual([
      'nn1',
      'nn3',
      'nn3',
      'nn1',
    ]);
    expect(divide([])).toEqual([]);
  });

  it('are in the zone where each mount belongs, if any is left there', () => {
    const zones = { nn1: '/east', nn2: '/west', nn3: '/west', nn9: '/east' };
    expect(divide(['nn1', 'nn3'], { '/d': 'nn9' }, zones)).toEqual(['nn3', 'nn3', 'nn3', 'nn1']);
    expect(divide(['nn1'], {}, zones)).toEqual(['nn1', 'nn1', 'nn1', 'nn1']);
  });

  it('are tried one by one if that fails', () => {
    const tried = [0, 1, 2, 3].map((attempt) => heirsForAttempt(['nn1', 'nn3'], attempt).join());
    expect(tried).toEqual(['nn1,nn3', 'nn1', 'nn3', 'nn1']);
  });
});
